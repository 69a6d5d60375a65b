import type { Server, TLSSocket } from 'node:tls';
import type { Logger } from 'pino';

/** Trusting the CA is not enough: it signs for others too. A wildcard or a common name does not count. */
function isNamed(socket: TLSSocket, name: string): boolean {
  const match = socket.getPeerX509Certificate()?.checkHost(name, { subject: 'never', wildcards: false });
  return socket.authorized && match !== undefined;
}

/** Keeps the server's protocol from ever seeing a connection of another client, resumed or new. */
export function admitOnly(server: Server, name: string, logger: Pick<Logger, 'warn'>): void {
  const handlers = server.listeners('secureConnection');
  server.removeAllListeners('secureConnection');
  server.on('secureConnection', (socket) => {
    if (isNamed(socket, name)) {
      for (const handler of handlers) Reflect.apply(handler, server, [socket]);
      return;
    }
    logger.warn(
      { client: socket.remoteAddress },
      `Refused a client whose certificate does not name ${name}.`,
    );
    socket.destroy();
  });
}

/** The client sees only a reset, so this is the one place that has the cause. */
export function logFailedHandshakes(server: Server, logger: Pick<Logger, 'warn'>): void {
  server.on('tlsClientError', (error: NodeJS.ErrnoException, socket) => {
    const cause: unknown = socket.authorizationError ?? error.code;
    if (cause !== 'ECONNRESET') logger.warn({ cause }, 'A TLS handshake failed.');
  });
}
