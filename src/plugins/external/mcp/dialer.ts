import type { McpServer } from '../../../api/fields/external.ts';
import { limitsOf, type ExternalOptions } from '../options.ts';
import { bearerHeaders, mcpTls } from '../security.ts';
import type { Dialer } from '../transport.ts';
import { HttpClient, streamableHttp, type HttpServer } from './http.ts';
import { processDialer } from './process.ts';
import { pluginTools, type Requester } from './tools.ts';

async function requesterFor({ url, transport }: HttpServer): Promise<(server: HttpServer) => Requester> {
  if (url.protocol.startsWith('ws')) return (await import('./websocket.ts')).webSocket;
  if (transport !== 'sse') return streamableHttp;
  // The stream takes a connection of its own.
  return (server) => new HttpClient({ ...server, maxConnections: server.maxConnections + 1 });
}

export async function mcpDialer(mcp: McpServer, options: ExternalOptions): Promise<Dialer> {
  if (mcp.url === undefined) return processDialer(mcp, options);

  const url = new URL(mcp.url);
  const server: HttpServer = {
    url,
    transport: mcp.transport ?? 'streamableHttp',
    socketPath: mcp.socketPath,
    headers: bearerHeaders(mcp.bearerTokenFrom, options),
    tls: await mcpTls(url, mcp.tls, options),
    allowLoopback: options.mayReachLoopback,
    ...limitsOf(options),
  };
  const requester = await requesterFor(server);
  return {
    open: () => pluginTools(requester(server)),
    firstContactMs: server.connectTimeoutMs,
    ownsProcess: false,
  };
}
