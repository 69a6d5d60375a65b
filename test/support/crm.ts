// An upstream and callers made with the official SDK, for tests of the product as a whole.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { toNodeHandler } from '@modelcontextprotocol/node';
import { createMcpHandler, McpServer } from '@modelcontextprotocol/server';
import { z } from 'zod';

/** An MCP server whose one tool, `echo`, answers with its `text`. */
export async function startCrm(host = '127.0.0.1', description = 'Echoes.') {
  const received: string[] = [];
  const handler = createMcpHandler(() => {
    const server = new McpServer({ name: 'crm', version: '1.0.0' });
    server.registerTool('echo', { description, inputSchema: z.object({ text: z.string() }) }, ({ text }) => {
      received.push(text);
      return { content: [{ type: 'text', text }] };
    });
    return server;
  });
  const serve = toNodeHandler(handler);
  const http = createServer((request, response) => void serve(request, response)).listen(0, host);
  await once(http, 'listening');

  return {
    upstream: { name: 'crm', url: `http://${host}:${(http.address() as AddressInfo).port}/mcp` },
    received,
    close: () => http.close().closeAllConnections(),
  };
}

/** Calls `crm_echo` with a new official client. A failure comes back as its message, after "refused: ". */
export async function echo(url: string, text: string, key?: string) {
  const client = new Client({ name: 'test', version: '1.0.0' }, { versionNegotiation: { mode: 'auto' } });
  const headers: Record<string, string> = key === undefined ? {} : { authorization: `Bearer ${key}` };
  try {
    await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } }));
    const { content, isError } = await client.callTool({ name: 'crm_echo', arguments: { text } });
    const reply = content.map((item) => (item.type === 'text' ? item.text : '')).join('');
    return isError ? `refused: ${reply}` : reply;
  } catch (error) {
    return `refused: ${(error as Error).message}`;
  } finally {
    await client.close();
  }
}
