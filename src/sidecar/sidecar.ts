import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { SidecarProblem, SidecarStatus } from '../api/sidecar-status.ts';
import { waitUnlessAborted } from '../util/signal.ts';
import { admitOnly, logFailedHandshakes } from '../net/admission.ts';
import { listenOn } from '../net/listen.ts';
import { CertificateReloader } from '../net/server-certificates.ts';
import { grpcProxy } from './grpc-proxy.ts';
import { healthServer } from './health.ts';
import { httpProxy } from './http-proxy.ts';
import { checkPluginPort } from './plugin-port.ts';

export interface SidecarOptions {
  port: number;
  healthPort: number;
  /** Where the plugin listens on localhost. */
  targetPort: number;
  protocol: 'mcp' | 'grpc';
  /** Holds tls.crt, tls.key and ca.crt. */
  certDir: string;
  /** The DNS name that a client's certificate must have. */
  allowedClientName: string;
  /** The pod's address, or those of a dual-stack pod with a comma between them. */
  podIp: string;
  logger: Pick<Logger, 'info' | 'warn'>;
  /** Where to listen. Default: every address. */
  host?: string;
  /** Clients reconnect after this long, so that load reaches new replicas. Default: 60 s. */
  maxConnectionAgeMs?: number;
  /** How often the certificates and the plugin's port are checked. Default: 1 s. */
  checkIntervalMs?: number;
}

export interface Sidecar {
  port: number;
  healthPort: number;
  /** Takes no new connection, and gives the calls in flight 20 s to end. */
  close(): Promise<void>;
}

const DRAIN_LIMIT_MS = 20_000;
const DRAINING: SidecarProblem = { reason: 'Draining', message: 'The pod is shutting down.' };

/** Ends mTLS in front of a plugin server that speaks plain text on localhost. */
export async function startSidecar(options: SidecarOptions): Promise<Sidecar> {
  const { targetPort, certDir, logger, host, maxConnectionAgeMs = 60_000, checkIntervalMs = 1000 } = options;
  const stopping = new AbortController();
  const files = {
    certFile: join(certDir, 'tls.crt'),
    keyFile: join(certDir, 'tls.key'),
    caFile: join(certDir, 'ca.crt'),
  };
  const certificates = new CertificateReloader(files, logger);
  let portProblem: SidecarProblem | undefined;

  const proxy = (options.protocol === 'grpc' ? grpcProxy : httpProxy)({
    tls: { requestCert: true, rejectUnauthorized: true, handshakeTimeout: 10_000 },
    targetPort,
    maxConnectionAgeMs,
    isExposed: () => portProblem?.reason === 'PlainTextExposed',
  });
  admitOnly(proxy.server, options.allowedClientName, logger);
  logFailedHandshakes(proxy.server, logger);

  async function check(): Promise<void> {
    await certificates.reload(proxy.server);
    const found = await checkPluginPort(targetPort, options.podIp.split(','));
    if (found && found.reason !== portProblem?.reason) logger.warn(found.message);
    portProblem = found;
  }

  async function keepChecking({ signal }: AbortController): Promise<void> {
    while (await waitUnlessAborted(checkIntervalMs, signal)) await check();
  }

  function currentProblem(): SidecarProblem | undefined {
    if (stopping.signal.aborted) return DRAINING;
    if (certificates.current) return portProblem;
    return { reason: 'CertificateUnusable', message: certificates.error ?? '' };
  }

  function status(): SidecarStatus {
    const problem = currentProblem();
    const { leafFingerprint, caFingerprints = [] } = certificates.current ?? {};
    const reloadError = certificates.error;
    return { ready: problem === undefined, problem, leafFingerprint, caFingerprints, reloadError };
  }

  // An HTTP server that closes cuts off its idle connections, and a call may be on its way on one of them.
  // A bare listener leaves it to the clients to hang up.
  const sockets = new Set<Socket>();
  const listener = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    proxy.server.emit('connection', socket);
  });
  const health = healthServer(status);

  async function close(): Promise<void> {
    stopping.abort();
    proxy.drain();
    const limit = setTimeout(() => sockets.forEach((socket) => socket.destroy()), DRAIN_LIMIT_MS);
    await new Promise((resolve) => listener.close(resolve));
    clearTimeout(limit);
    proxy.destroy();
    health.close().closeAllConnections();
  }

  await check();
  try {
    const port = await listenOn(listener, options.port, host);
    const healthPort = await listenOn(health, options.healthPort, host);
    void keepChecking(stopping);
    return { port, healthPort, close };
  } catch (error) {
    await close();
    throw error;
  }
}
