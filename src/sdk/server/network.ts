import { once } from 'node:events';
import { chmod, lstat, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import { connect, isIPv6, type Server } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server as TlsServer } from 'node:tls';
import type { Logger } from 'pino';
import { classifyHost } from '../../util/address.ts';
import { errorCode } from '../../util/errors.ts';
import { HEALTH_PORT_OFFSET } from '../../cpex/plugin-server.ts';
import { waitUnlessAborted } from '../../util/signal.ts';
import { admitOnly, logFailedHandshakes } from '../../net/admission.ts';
import { listenOn } from '../../net/listen.ts';
import { CertificateReloader } from '../../net/server-certificates.ts';
import { DRAIN_LIMIT_MS, type Serving } from './protocol-server.ts';
import { answerHealth, httpServer } from './http.ts';
import type { PluginService } from './service.ts';
import type { Address, TlsSettings } from './settings.ts';

const RELOAD_INTERVAL_MS = 1000;
const HIGHEST_PORT = 65_535;

/** Loads the certificates, or throws. It then follows their files until `signal` aborts. */
async function secure(server: Server, tls: TlsSettings, logger: Logger, signal: AbortSignal): Promise<void> {
  if (!(server instanceof TlsServer))
    throw new Error('TLS is asked for, but the server would be plain text.');
  if (tls.clientName) admitOnly(server, tls.clientName, logger);
  logFailedHandshakes(server, logger);

  const certificates = new CertificateReloader(tls, logger);
  await certificates.reload(server);
  if (certificates.error !== undefined) throw new Error(certificates.error);
  const follow = async (): Promise<void> => {
    while (await waitUnlessAborted(RELOAD_INTERVAL_MS, signal)) await certificates.reload(server);
  };
  void follow();
}

/** A server that was killed leaves its socket file behind. */
async function isAbandoned(socketPath: string): Promise<boolean> {
  if (!(await lstat(socketPath).catch(() => undefined))?.isSocket()) return false;
  const probe = connect(socketPath);
  const failure: unknown = await once(probe, 'connect').catch((error: unknown) => error);
  probe.destroy();
  return errorCode(failure) === 'ECONNREFUSED';
}

async function listenOnSocket(server: Server, socketPath: string): Promise<void> {
  if (await isAbandoned(socketPath)) await rm(socketPath);
  await once(server.listen(socketPath), 'listening');
  await chmod(socketPath, 0o600);
}

function healthPortBeside(port: number): number {
  if (port + HEALTH_PORT_OFFSET <= HIGHEST_PORT) return port === 0 ? 0 : port + HEALTH_PORT_OFFSET;
  throw new Error(`Under TLS, health is served on the port + ${HEALTH_PORT_OFFSET}. Choose a lower port.`);
}

function isLoopbackOnly(host: string): boolean {
  return host !== '0.0.0.0' && host !== '::' && classifyHost(host) === 'loopback';
}

export async function serveNetwork(
  transport: 'http' | 'grpc',
  { host, port: wantedPort, socketPath, tls }: Address,
  service: PluginService,
  logger: Logger,
): Promise<Serving> {
  const createProtocolServer = transport === 'grpc' ? (await import('./grpc.ts')).grpcServer : httpServer;
  const protocol = createProtocolServer({
    service,
    tls: tls && { requestCert: tls.requiresClient, rejectUnauthorized: true, handshakeTimeout: 10_000 },
    isLocalOnly: !tls && !socketPath && isLoopbackOnly(host),
  });
  const health = createServer(answerHealth);
  const stopping = new AbortController();

  async function close(): Promise<void> {
    stopping.abort();
    health.close().closeAllConnections();
    await Promise.race([protocol.drain(), sleep(DRAIN_LIMIT_MS, undefined, { ref: false })]);
    protocol.destroy();
  }

  try {
    if (socketPath) {
      await listenOnSocket(protocol.server, socketPath);
      return { address: socketPath, close };
    }
    if (tls) await secure(protocol.server, tls, logger, stopping.signal);
    const wantedHealthPort = tls && healthPortBeside(wantedPort);
    const port = await listenOn(protocol.server, wantedPort, host);
    const healthPort =
      wantedHealthPort === undefined ? undefined : await listenOn(health, wantedHealthPort, host);

    const target = `${isIPv6(host) ? `[${host}]` : host}:${port}`;
    const url = `${tls ? 'https' : 'http'}://${target}/mcp`;
    return { address: transport === 'grpc' ? target : url, port, healthPort, close };
  } catch (error) {
    await close();
    throw error;
  }
}
