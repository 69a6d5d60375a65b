import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { listenOn, LOOPBACK } from '../net/listen.ts';
import { onDemand } from '../net/on-demand.ts';
import { CertificateReloader } from '../net/server-certificates.ts';
import { messageOf } from '../util/errors.ts';
import type { SignIn } from './access.ts';

const CERTIFICATE_CHECK_MS = 10_000;

export interface ConsoleOptions {
  signIn: SignIn;
  port: number;
  /** Holds tls.crt and tls.key. Tokens never cross a network in the clear, so without it only loopback is served. */
  tlsFolder?: string | undefined;
  logger: Logger;
}

export interface RunningConsole {
  port: number;
  close(): void;
}

async function secureServer(app: RequestListener, folder: string, logger: Logger): Promise<Server> {
  const server = createSecureServer(app);
  const files = { certFile: join(folder, 'tls.crt'), keyFile: join(folder, 'tls.key') };
  // With no certificate yet, handshakes fail and the operator goes on with its work.
  const certificates = new CertificateReloader(files, logger);
  await certificates.reload(server);
  const timer = setInterval(() => void certificates.reload(server), CERTIFICATE_CHECK_MS).unref();
  return server.on('close', () => clearInterval(timer));
}

/** Loaded on the first request, since most runs never open the console. */
function appOnDemand(signIn: SignIn, logger: Logger): RequestListener {
  return onDemand(
    async () => (await import('./app.ts')).consoleApp(signIn, logger),
    (error) => logger.error({ cause: messageOf(error) }, 'the console could not be loaded'),
  );
}

export async function startConsole({
  signIn,
  port,
  tlsFolder,
  logger,
}: ConsoleOptions): Promise<RunningConsole> {
  const app = appOnDemand(signIn, logger);
  const server = tlsFolder === undefined ? createServer(app) : await secureServer(app, tlsFolder, logger);
  return {
    port: await listenOn(server, port, tlsFolder === undefined ? LOOPBACK : undefined),
    close: () => server.close().closeAllConnections(),
  };
}
