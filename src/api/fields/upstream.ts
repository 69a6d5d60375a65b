import { z } from 'zod';
import { httpUrl } from './common.ts';

export const upstream = z.strictObject({
  name: z
    .string()
    .max(63)
    .regex(/^[A-Za-z0-9][-A-Za-z0-9_]*$/, 'Write a name of letters, digits, "-" and "_".')
    .describe('The name in /servers/{name}/mcp, in conditions and in status.'),
  url: httpUrl.describe("The server's MCP endpoint."),
  prefix: z
    .string()
    .max(64)
    .regex(/^[-A-Za-z0-9_.]*$/, 'Write a prefix of letters, digits, "-", "_" and ".".')
    .optional()
    .describe('Its tools appear as <prefix>_<tool>; "" keeps their names. Default: the name.'),
});
export type Upstream = z.infer<typeof upstream>;
