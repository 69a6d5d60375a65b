import { z } from 'zod';
import { classifyHost } from '../../util/address.ts';
import { HOOK_NAMES } from '../hooks.ts';
import { exactlyOneOf, fromSecret, namedList, outboundUrl, text } from './common.ts';
import { hookName } from './hooks.ts';
import { envVariable } from './pod.ts';
import { clientTls } from './tls.ts';

const filePath = z.string().min(1).max(1024);

// The kernel's limit on a socket's path, without the terminating NUL.
const socketPath = z.string().max(107).regex(/^\//, 'Write an absolute path, such as /run/guard.sock.');

const bearerTokenFrom = fromSecret.optional().describe('A token to send to the server as a bearer token.');

export const stdioCommand = z
  .array(z.string().max(4096))
  .min(1)
  .max(64)
  .optional()
  .describe('A program and its arguments, to start and speak to over stdio. Not on a cluster.');

const pythonPlugin = z
  .strictObject({
    className: text.describe('The CPEX plugin class, such as guard.plugin.Guard.'),
    hooks: z.array(hookName).min(1).max(HOOK_NAMES.length).describe('The hooks that the class handles.'),
    requirementsFile: filePath.optional().describe('What pip installs beside cpex, relative to cwd.'),
    paths: z
      .array(filePath)
      .max(32)
      .optional()
      .describe('The folders to import the class from, relative to cwd. Default: cwd.'),
    config: z.record(z.string(), z.unknown()).optional().describe("The class's own settings."),
  })
  .describe('A CPEX plugin class to run over stdio in a cached virtual environment. Not on a cluster.');
export type PythonPlugin = z.infer<typeof pythonPlugin>;

const mcpServer = exactlyOneOf(
  ['url', 'command', 'python'],
  z.strictObject({
    url: outboundUrl('http', 'https', 'ws', 'wss')
      .optional()
      .describe("The server's MCP endpoint. ws:// and wss:// mean WebSocket."),
    transport: z
      .enum(['streamableHttp', 'sse'])
      .optional()
      .describe('What an http:// or https:// URL speaks. Default: streamableHttp.'),
    socketPath: socketPath
      .optional()
      .describe("Reaches the URL through this Unix socket, not the URL's host."),
    bearerTokenFrom,
    tls: clientTls.optional(),
    command: stdioCommand,
    python: pythonPlugin.optional(),
    env: namedList(envVariable, 128)
      .optional()
      .describe(
        "Variables for the process. It gets PATH, HOME and the locale, and no others of the gateway's.",
      ),
    cwd: filePath.optional().describe("The process's working folder. Default: the gateway's."),
  }),
  [
    {
      holds: (mcp) => mcp.tls === undefined || /^(https|wss):/.test(mcp.url ?? ''),
      rule: "!has(self.tls) || has(self.url) && (self.url.startsWith('https:') || self.url.startsWith('wss:'))",
      message: 'tls needs a url that starts with https:// or wss://.',
    },
    {
      holds: (mcp) => mcp.transport === undefined || (mcp.url ?? '').startsWith('http'),
      rule: "!has(self.transport) || has(self.url) && self.url.startsWith('http')",
      message: 'transport needs a url that starts with http:// or https://.',
    },
    {
      holds: (mcp) => mcp.socketPath === undefined || (mcp.url ?? '').startsWith('http:'),
      rule: "!has(self.socketPath) || has(self.url) && self.url.startsWith('http:')",
      message: 'socketPath needs a url that starts with http://, such as http://localhost/mcp.',
    },
    {
      holds: (mcp) => mcp.bearerTokenFrom === undefined || mcp.url !== undefined,
      rule: '!has(self.bearerTokenFrom) || has(self.url)',
      message: 'bearerTokenFrom needs a url. Give a process its secrets in env.',
    },
    {
      holds: (mcp) => mcp.url === undefined || (mcp.env === undefined && mcp.cwd === undefined),
      rule: '!has(self.url) || !has(self.env) && !has(self.cwd)',
      message: 'env and cwd are for a command or python. Remove them, or the url.',
    },
  ],
).describe('A plugin server that speaks MCP.');
export type McpServer = z.infer<typeof mcpServer>;

/** The host and port of a gRPC target. The host is as a URL has it, so that 0x7f.1 is seen as loopback. */
export function parseTarget(target: string): { host: string; port: number } | undefined {
  const host = URL.parse(`http://${target}`)?.hostname;
  const port = Number(target.slice(target.lastIndexOf(':') + 1));
  return host !== undefined && port > 0 ? { host, port } : undefined;
}

const TARGET_MESSAGE = 'Write host:port, such as guard:50051.';

const grpcTarget = z
  .string()
  .max(260)
  .regex(/^([-_.A-Za-z0-9]+|\[[0-9A-Fa-f:.]+\]):[0-9]{1,5}$/, { error: TARGET_MESSAGE, abort: true })
  .refine((target) => parseTarget(target) !== undefined, TARGET_MESSAGE)
  .refine(
    (target) => classifyHost(parseTarget(target)?.host ?? '') !== 'linkLocal',
    'Link-local and cloud metadata addresses are refused. Name the server by another address.',
  );

const grpcServer = exactlyOneOf(
  ['target', 'socketPath'],
  z.strictObject({
    target: grpcTarget.optional().describe("The server's host:port."),
    socketPath: socketPath.optional().describe("The server's Unix socket."),
    bearerTokenFrom,
    tls: clientTls.optional().describe('Switches TLS on; {} trusts the system roots. Default: plain text.'),
  }),
  [
    {
      holds: (grpc) => grpc.tls === undefined || grpc.target !== undefined,
      rule: '!has(self.tls) || has(self.target)',
      message: 'tls needs a target. A Unix socket is protected by its file mode.',
    },
  ],
).describe("A plugin server that speaks CPEX's gRPC service.");
export type GrpcServer = z.infer<typeof grpcServer>;

export const external = exactlyOneOf(
  ['mcp', 'grpc', 'unixSocket'],
  z.strictObject({
    pluginName: text.optional().describe("The plugin's name on its server. Default: this resource's name."),
    mcp: mcpServer.optional(),
    grpc: grpcServer.optional(),
    unixSocket: z
      .strictObject({ path: socketPath.describe("The server's socket.") })
      .optional()
      .describe("A plugin server that speaks CPEX's length-prefixed protocol on a Unix socket."),
  }),
).describe('A plugin server that someone else runs.');
export type External = z.infer<typeof external>;

/** What an entry reaches, for the trust rules. */
export interface ExternalReach {
  /** The hosts that it connects to. */
  hosts: string[];
  /** It opens a socket file on the gateway's own machine. */
  socketFile: boolean;
  /** It starts a command on the gateway's own machine. */
  command: boolean;
}

export function externalReach({ mcp, grpc, unixSocket }: External): ExternalReach {
  const socketFile = (mcp?.socketPath ?? grpc?.socketPath ?? unixSocket?.path) !== undefined;
  const urlHost = mcp?.url === undefined ? undefined : new URL(mcp.url).hostname;
  const host = grpc?.target === undefined ? urlHost : parseTarget(grpc.target)?.host;
  return {
    hosts: host === undefined || socketFile ? [] : [host],
    socketFile,
    command: (mcp?.command ?? mcp?.python) !== undefined,
  };
}
