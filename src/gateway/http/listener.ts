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
import type { AddressInfo } from 'node:net';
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

const OPTIONS = {
  // Longer than a load balancer's usual 60 s, so that it never reuses a connection that is being closed.
  keepAliveTimeout: 75_000,
  headersTimeout: 30_000,
  requestTimeout: 120_000,
  // Tokens that list many groups outgrow the default of 16 KiB.
  maxHeaderSize: 64 * 1024,
  // TCP probes find the clients of silent streams that have vanished.
  keepAlive: true,
  keepAliveInitialDelay: 60_000,
  // The gateway's own check of Host answers this.
  requireHostHeader: false,
};

async function start<AnyServer extends Server>(
  server: AnyServer,
  host: string,
  port: number,
  listener: RequestListener,
): Promise<AnyServer> {
  server.on('request', listener).on('clientError', refuseUnparsed).on('checkExpectation', listener);
  await once(server.listen(port, host), 'listening');
  return server;
}

export function listen(host: string, port: number, listener: RequestListener): Promise<Server> {
  return start(createServer(OPTIONS), host, port, listener);
}

export function listenSecurely(
  host: string,
  port: number,
  identity: SecureContextOptions,
  listener: RequestListener,
): Promise<https.Server> {
  return start(https.createServer({ ...OPTIONS, ...identity }), host, port, listener);
}

export function urlOf(server: Server): string {
  const { address, family, port } = server.address() as AddressInfo;
  const scheme = server instanceof https.Server ? 'https' : 'http';
  return `${scheme}://${family === 'IPv6' ? `[${address}]` : address}:${port}`;
}
