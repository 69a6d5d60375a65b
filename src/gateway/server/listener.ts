import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import {
  createServer,
  STATUS_CODES,
  type RequestListener,
  type Server,
  type ServerResponse,
} from 'node:http';
import * as https from 'node:https';
import type { AddressInfo, Server as TcpServer } from 'node:net';
import type { Duplex } from 'node:stream';
import type { SecureContextOptions } from 'node:tls';

const STATUS_BY_ERROR = new Map([
  ['HPE_HEADER_OVERFLOW', 431],
  ['ERR_HTTP_REQUEST_TIMEOUT', 408],
]);

/** Node would answer what it cannot parse by itself, but with no request id. */
function refuseUnparsed(
  error: NodeJS.ErrnoException,
  socket: Duplex & { _httpMessage?: ServerResponse },
): void {
  if (socket.writable && !socket._httpMessage?.headersSent) {
    const status = STATUS_BY_ERROR.get(error.code ?? '') ?? 400;
    const head = [`HTTP/1.1 ${status} ${STATUS_CODES[status]}`, 'connection: close', 'content-length: 0'];
    socket.write(`${head.join('\r\n')}\r\nx-request-id: ${randomUUID()}\r\n\r\n`);
  }
  socket.destroy();
}

/** TCP keep-alive probes find clients that vanished while their stream was silent. */
export const TCP_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };

const HEADERS_TIMEOUT_MS = 30_000;

const OPTIONS = {
  // Longer than a load balancer's usual 60 s, so that it never reuses a connection that is being closed.
  keepAliveTimeout: 75_000,
  headersTimeout: HEADERS_TIMEOUT_MS,
  requestTimeout: 120_000,
  // By default Node looks for those two only every 30 s.
  connectionsCheckingInterval: 2000,
  // Tokens that list many groups outgrow the default of 16 KiB.
  maxHeaderSize: 64 * 1024,
  ...TCP_OPTIONS,
  // The gateway checks the Host header itself.
  requireHostHeader: false,
};

function withHandlers<AnyServer extends Server>(server: AnyServer, listener: RequestListener): AnyServer {
  return server.on('request', listener).on('clientError', refuseUnparsed).on('checkExpectation', listener);
}

export function httpServer(listener: RequestListener): Server {
  return withHandlers(createServer(OPTIONS), listener);
}

export function httpsServer(identity: SecureContextOptions, listener: RequestListener): https.Server {
  // The time for the headers starts only after the handshake.
  const options = { ...OPTIONS, handshakeTimeout: HEADERS_TIMEOUT_MS, ...identity };
  return withHandlers(https.createServer(options), listener);
}

export async function listen<AnyServer extends TcpServer>(
  server: AnyServer,
  host: string,
  port: number,
): Promise<AnyServer> {
  await once(server.listen(port, host), 'listening');
  return server;
}

export function urlOf(server: TcpServer, scheme: 'http' | 'https' = 'http'): string {
  const { address, family, port } = server.address() as AddressInfo;
  return `${scheme}://${family === 'IPv6' ? `[${address}]` : address}:${port}`;
}
