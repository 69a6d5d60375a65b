import type { RequestListener, Server } from 'node:http';
import { Server as TcpServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { classifyHost } from '../api/address.ts';
import type { GatewayConfig } from '../api/config.ts';
import type { Environment } from '../api/fields/pipeline-settings.ts';
import type { CaseResult, TrialCall } from '../api/policy/case.ts';
import type { ReplicaStatus } from '../api/replica-status.ts';
import { failure, type ActionCall } from '../pipeline/middleware.ts';
import type { ActionResult } from '../pipeline/module.ts';
import type { OwnStep } from '../plugins/modules/custom-steps.ts';
import { StreamWatch } from './auth/stream-watch.ts';
import { DecisionLog } from './decisions/decision-log.ts';
import { ShadowLog } from './decisions/shadow-log.ts';
import { handleRequest } from './handle-request.ts';
import { listen, urlOf } from './http/listener.ts';
import { opsApp } from './http/ops.ts';
import { SecurePort } from './http/secure-port.ts';
import type { Replica } from './replica.ts';
import type { Surroundings } from './revision.ts';
import { Revisions } from './revisions.ts';
import { Shared } from './shared.ts';
import { logWouldBlock, traceOf } from './telemetry/log.ts';
import { Metrics } from './telemetry/metrics.ts';
import { warnOfUnusableVariables } from './telemetry/tracing-settings.ts';
import { Traffic } from './traffic.ts';
import type { WrittenSpec } from './trial/route.ts';
import { tryCall } from './trial/trial.ts';
import { WellKnownDefaults } from './well-known/environment.ts';

export interface GatewayOptions {
  host: string;
  /** 0 picks a free port. */
  port: number;
  opsPort: number;
  /** Opened only for a Gateway that has `tls`. Default: a free port. */
  tlsPort?: number;
  logger: Logger;
  env: Environment;
  /** Where modules' files are kept. Default: a temporary folder. */
  filesRoot?: string;
  /** Steps around each action, after those of the Gateway's spec. */
  middleware?: readonly OwnStep[] | undefined;
  /** How long `close` waits for calls in flight. Default: 25 s. */
  drainTimeoutMs?: number;
  /** How long `close` still serves the connections that are open. Default: 1 s. */
  lingerMs?: number;
}

export interface RunningGateway {
  url: string;
  opsUrl: string;
  /** Set while the Gateway has `tls`. */
  tlsUrl(): string | undefined;
  /** Resolves when the config is enforced. An entry that cannot be built is reported in `status`. */
  load(config: GatewayConfig): Promise<void>;
  /** Says in `status` why the newest config could not be read. Undefined clears it. */
  reportConfigError(message: string | undefined): void;
  status(): ReplicaStatus;
  /** Runs a policy case. `spec` is the Gateway as written, if the config that is loaded has less than that. */
  tryCall(trial: TrialCall, spec?: WrittenSpec): Promise<CaseResult>;
  /** For the program that holds the gateway. Like a module's call, it passes the middleware and no hooks. */
  callAction(call: ActionCall): Promise<ActionResult>;
  /** Stops listening, and lets the calls in flight finish. */
  close(): Promise<void>;
}

const SHUTDOWN_TIMEOUT_MS = 4000;

function surroundingsOf(
  { host, logger, env, filesRoot, middleware }: GatewayOptions,
  metrics: Metrics,
  shadows: ShadowLog,
): Surroundings {
  warnOfUnusableVariables(env, logger);
  return {
    logger,
    env,
    filesRoot,
    middleware,
    metrics,
    // Connecting to 0.0.0.0 reaches loopback, but listening on it does not stay there.
    listensOnLoopback: classifyHost(host) === 'loopback' && !/^[0.:]*$/.test(host),
    wellKnownDefaults: new WellKnownDefaults(env, logger),
    observer: (report) => {
      metrics.countVerdict(report);
      if (report.verdict === 'would_block') logWouldBlock(logger, report);
    },
    shadowObserver: (report) => {
      metrics.countShadow(report);
      shadows.add(report);
    },
    verifiers: new Shared(async (jwt) => {
      const { TokenVerifier } = await import('./auth/token-verifier.ts');
      return new TokenVerifier(jwt, logger);
    }),
    tracers: new Shared(async (settings) => {
      const { startTracer } = await import('./telemetry/tracer.ts');
      return startTracer(settings, logger);
    }),
  };
}

function createReplica(options: GatewayOptions, secure: SecurePort): Replica {
  const metrics = new Metrics();
  const shadows = new ShadowLog();
  const revisions: Revisions = new Revisions(surroundingsOf(options, metrics, shadows), {
    accessChanged: () => streams.reviewAll(),
    swapped() {
      shadows.follow(revisions.current?.config.plugins ?? []);
      return secure.present(revisions.current?.identity);
    },
  });
  const streams = new StreamWatch(revisions);
  const decisions = new DecisionLog();
  return { logger: options.logger, metrics, decisions, shadows, revisions, streams, traffic: new Traffic() };
}

async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  const done = new AbortController();
  try {
    await Promise.race([work, sleep(ms, undefined, { signal: done.signal })]);
  } finally {
    done.abort();
  }
}

async function drain(
  replica: Replica,
  servers: Server[],
  ops: Server,
  options: GatewayOptions,
): Promise<void> {
  const { lingerMs = 1000, drainTimeoutMs = 25_000 } = options;
  replica.traffic.draining = true;
  replica.streams.endStanding();
  // HTTP's close would drop idle connections, just as a busy client sends its next call on one. So only the
  // listener is closed at first, and each such call is answered with "Connection: close".
  const closed = servers.map(
    (server) => new Promise((resolve) => TcpServer.prototype.close.call(server, resolve)),
  );
  await atMost(lingerMs, Promise.all(closed));
  for (const server of servers) server.close();
  await atMost(drainTimeoutMs, replica.traffic.requests.allReleased());
  for (const server of servers) server.closeAllConnections();
  await atMost(SHUTDOWN_TIMEOUT_MS, replica.revisions.close());
  ops.close().closeAllConnections();
}

/** Starts listening at once. Until the first `load`, it is not ready and refuses every call. */
export async function startGateway(options: GatewayOptions): Promise<RunningGateway> {
  const { host, logger } = options;
  const serve: RequestListener = (request, response) => {
    handleRequest(replica, request, response).catch((error: unknown) => {
      logger.error({ error: traceOf(error) }, 'request failed');
      response.destroy();
    });
  };
  const secure = new SecurePort(host, options.tlsPort ?? 0, serve);
  const replica = createReplica(options, secure);
  const { revisions, traffic } = replica;
  const status = (): ReplicaStatus => ({ ...revisions.status(), ...(traffic.draining && { ready: false }) });

  const main = await listen(host, options.port, serve);
  const ops = await listen(host, options.opsPort, opsApp(replica, status)).catch((error: unknown) => {
    main.close();
    throw error;
  });

  let closing: Promise<void> | undefined;
  return {
    url: urlOf(main),
    opsUrl: urlOf(ops),
    tlsUrl: () => secure.server && urlOf(secure.server),
    load: (config) => revisions.load(config),
    reportConfigError(message) {
      revisions.configError = message;
    },
    status,
    async tryCall(trial, spec) {
      if (revisions.current === undefined) throw new Error('No config is loaded.');
      return tryCall(replica, revisions.current, trial, spec);
    },
    callAction: (call) =>
      revisions.current?.modules.call(call) ??
      Promise.resolve(failure('not_ready', 'There is no config yet.')),
    close: () => (closing ??= drain(replica, secure.server ? [main, secure.server] : [main], ops, options)),
  };
}
