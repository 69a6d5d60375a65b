import { z } from 'zod';
import { celRules, httpUrl, text } from './common.ts';
import { upstream } from './upstream.ts';

const TLS_NEEDS_HTTPS = 'tls needs a url that starts with https://.';

const { name, headers, bearerTokenFrom, tls, timeoutSeconds, maxCallSeconds, maxReplyBytes } = upstream.shape;

export const agent = z
  .strictObject({
    name: name.describe('The name in /a2a/{name}, in access rules and in conditions.'),
    url: httpUrl.describe("The agent's JSON-RPC endpoint. The URLs in its card are never called."),
    cardPath: z
      .string()
      .max(1024)
      .regex(/^\/[!-~]*$/, 'Write a path that starts with "/".')
      .optional()
      .describe("Where the url's host serves the agent's card. Default: /.well-known/agent-card.json."),
    publicUrl: httpUrl
      .optional()
      .describe("The URL of /a2a/{name} to put in the card. Default: from the request's Host header."),
    interfaceTenant: text
      .optional()
      .describe("The tenant that the agent's own card tells clients to send. Default: none."),
    headers,
    bearerTokenFrom,
    tls,
    timeoutSeconds,
    maxCallSeconds,
    maxReplyBytes,
  })
  .refine((spec) => spec.tls === undefined || spec.url.startsWith('https:'), TLS_NEEDS_HTTPS)
  .meta(celRules({ rule: "!has(self.tls) || self.url.startsWith('https:')", message: TLS_NEEDS_HTTPS }));
export type Agent = z.infer<typeof agent>;
