import { z } from 'zod';
import { exactlyOneOf, fromSecret, httpUrl, namedList, text } from './common.ts';
import { stdioCommand } from './external.ts';
import { fixedHeader } from './header.ts';
import { envVariable } from './pod.ts';
import { clientTls } from './tls.ts';

const PROTOCOL_HEADER =
  /^(accept|connection|content-(length|type)|expect|keep-alive|mcp-.*|transfer-encoding|upgrade)$/i;

const toolPatterns = z.array(text).max(1024);

const toolFilter = z
  .strictObject({
    include: toolPatterns.optional().describe('Only these tools are offered. Default: all.'),
    exclude: toolPatterns.optional().describe('These are not offered, even if include names them.'),
  })
  .describe(
    'Which tools can be listed and called, by their own names, without the prefix. * stands for any text.',
  );
export type ToolFilter = z.infer<typeof toolFilter>;

const seconds = z.number().positive().max(86_400);

const fields = z.strictObject({
  name: z
    .string()
    .max(63)
    .regex(/^[A-Za-z0-9][-A-Za-z0-9_]*$/, 'Write a name of letters, digits, "-" and "_".')
    .describe('The name in /servers/{name}/mcp, in conditions and in status.'),
  url: httpUrl.optional().describe("The server's MCP endpoint."),
  transport: z
    .enum(['streamableHttp', 'sse'])
    .optional()
    .describe('What the URL speaks. Default: streamableHttp, or else sse if the server turns that down.'),
  headers: namedList(fixedHeader(PROTOCOL_HEADER), 32)
    .optional()
    .describe('Headers for every request to the server.'),
  bearerTokenFrom: fromSecret.optional().describe('A token to send to the server as a bearer token.'),
  tls: clientTls.optional(),
  command: stdioCommand,
  env: namedList(envVariable, 128)
    .optional()
    .describe(
      "Variables for the command. It gets PATH, HOME and the locale, and no others of the gateway's.",
    ),
  cwd: z
    .string()
    .min(1)
    .max(1024)
    .optional()
    .describe("The command's working folder. Default: the gateway's."),
  prefix: z
    .string()
    .max(64)
    .regex(/^[-A-Za-z0-9_.]*$/, 'Write a prefix of letters, digits, "-", "_" and ".".')
    .optional()
    .describe('Its tools and prompts appear as <prefix>_<name>; "" keeps their names. Default: the name.'),
  tools: toolFilter.optional(),
  pinnedTools: z
    .record(
      z.string(),
      z
        .string()
        .max(71)
        .regex(/^sha256:[0-9a-f]{64}$/, 'Write a hash as `hookgate pin` prints it.'),
    )
    .optional()
    .describe(
      'By its own name, the hash of each tool, from `hookgate pin`. Only tools that match are offered.',
    ),
  sessions: z
    .enum(['perCaller', 'shared'])
    .optional()
    .describe(
      'For a server that keeps sessions. perCaller gives each caller its own, which for a command is a ' +
        'process. shared uses one, whose state every caller can see. Default: perCaller.',
    ),
  timeoutSeconds: seconds
    .optional()
    .describe('How long a call may go without a reply or progress. Default: 60.'),
  maxCallSeconds: seconds
    .optional()
    .describe(
      'How long a call may take, even with progress. Default: 3600, or timeoutSeconds if that is more.',
    ),
  maxReplyBytes: z
    .int32()
    .min(1024)
    .max(256 * 1024 * 1024)
    .optional()
    .describe('The largest message that the server may send. Default: 33554432 (32 MiB).'),
});

export const upstream = exactlyOneOf(['url', 'command'], fields, [
  {
    holds: ({ tls, url }) => tls === undefined || url?.startsWith('https:') === true,
    rule: "!has(self.tls) || has(self.url) && self.url.startsWith('https:')",
    message: 'tls needs a url that starts with https://.',
  },
  {
    holds: (spec) =>
      spec.url !== undefined || (spec.transport ?? spec.headers ?? spec.bearerTokenFrom) === undefined,
    rule: 'has(self.url) || !has(self.transport) && !has(self.headers) && !has(self.bearerTokenFrom)',
    message: 'transport, headers and bearerTokenFrom need a url. Give a command its credentials in env.',
  },
  {
    holds: ({ command, env, cwd }) => command !== undefined || (env ?? cwd) === undefined,
    rule: 'has(self.command) || !has(self.env) && !has(self.cwd)',
    message: 'env and cwd need a command.',
  },
]);
export type Upstream = z.infer<typeof upstream>;

/** With its closing underscore, if it is not empty. */
export function prefixOf({ name, prefix = name }: Upstream): string {
  return prefix && `${prefix}_`;
}
