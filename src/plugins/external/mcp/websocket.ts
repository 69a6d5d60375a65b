import { on, once } from 'node:events';
import { WebSocket, type ClientOptions } from 'ws';
import { DEFAULT_MESSAGE_LIMIT, ignore, type Transport } from '../../../mcp/client/channel.ts';
import { McpClient } from '../../../mcp/client/client.ts';
import { statusError } from '../../../mcp/client/errors.ts';
import { guardedLookup, refusalOf } from '../../../net/address-guard.ts';
import { tlsConnectOptions } from '../../../net/tls.ts';
import { notRun } from '../errors.ts';
import type { HttpServer } from './http.ts';
import { CLIENT_INFO, type Requester } from './tools.ts';

async function* textsOf(messages: AsyncIterable<unknown[]>): AsyncGenerator<string> {
  for await (const [data] of messages) yield String(data);
}

async function open(server: HttpServer, signal: AbortSignal): Promise<Transport> {
  const refusal = refusalOf(server.url.hostname, server);
  if (refusal) throw notRun(refusal);

  // The library hands these to net.connect or tls.connect, though its types do not have them all.
  const connection = { ...tlsConnectOptions(server.tls), lookup: guardedLookup(server) } as ClientOptions;
  const socket = new WebSocket(server.url, 'mcp', {
    ...connection,
    headers: server.headers,
    maxPayload: DEFAULT_MESSAGE_LIMIT,
    perMessageDeflate: false,
  });
  socket.on('error', ignore);
  socket.on('unexpected-response', (_request, { statusCode = 0 }) =>
    socket.emit('error', statusError(statusCode)),
  );
  const messages = textsOf(on(socket, 'message', { close: ['close'] }));
  try {
    await once(socket, 'open', { signal });
  } catch (error) {
    socket.terminate();
    throw notRun(error);
  }

  return {
    messages,
    send: (text) =>
      new Promise((resolve, reject) => socket.send(text, (error) => (error ? reject(error) : resolve()))),
    close: async () => {
      socket.close(1000);
      socket.terminate();
    },
  };
}

/** One JSON-RPC message to a frame, under the subprotocol `mcp`. */
export function webSocket(server: HttpServer): Requester {
  const { connectTimeoutMs } = server;
  return new McpClient({
    endpoint: (signal) => open(server, signal),
    clientInfo: CLIENT_INFO,
    connectTimeoutMs,
  });
}
