// Two small MCP servers: `web` fetches a page, and `mail` keeps what it is asked to send in an outbox.
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { z } from 'zod';

const name = process.argv[2];
const server = new McpServer({ name, version: '1.0.0' });
const says = (text: string) => ({ content: [{ type: 'text' as const, text }] });

if (name === 'web') {
  server.registerTool(
    'fetch',
    { description: 'Fetches a page.', inputSchema: { url: z.url() } },
    async ({ url }) => says(await (await fetch(url)).text()),
  );
} else {
  const outbox: object[] = [];
  const inputSchema = { to: z.string(), body: z.string() };
  server.registerTool('send', { description: 'Sends a mail.', inputSchema }, (mail) => {
    outbox.push(mail);
    return says('Sent.');
  });
  server.registerTool('outbox', { description: 'Lists the mail that was sent.' }, () =>
    says(JSON.stringify(outbox)),
  );
}
await server.connect(new StdioServerTransport());
