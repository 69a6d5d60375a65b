import { z } from 'zod';
import { httpUrl, text } from './common.ts';
import { clientTls } from './tls.ts';

export const external = z
  .strictObject({
    pluginName: text.optional().describe("The plugin's name on its server. Default: this resource's name."),
    mcp: z
      .strictObject({ url: httpUrl.describe("The server's MCP endpoint."), tls: clientTls.optional() })
      .describe('A plugin server that speaks MCP.'),
  })
  .describe('A plugin server that someone else runs.');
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

export function externalReach(entry: External): ExternalReach {
  return { hosts: [new URL(entry.mcp.url).hostname], socketFile: false, command: false };
}
