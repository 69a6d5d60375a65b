import type { RequestListener, Server } from 'node:http';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { Environment } from '../../api/fields/pipeline-settings.ts';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import { waitAtMost } from '../../mcp/client/waiting.ts';
import type { OwnStep } from '../../plugins/modules/custom-steps.ts';
import { classifyHost } from '../../util/address.ts';
import { Reusable } from '../../util/reusable.ts';
import { keepNextTickFast } from '../../util/next-tick.ts';
import type { Replica } from '../call/exchange.ts';
import { StreamWatch } from '../call/stream-watch.ts';
import { Traffic } from '../call/traffic.ts';
import type { RevisionDependencies, Siblings } from '../config/revision.ts';
import { Revisions } from '../config/revisions.ts';
import { WellKnownDefaults } from '../config/well-known/environment.ts';
import { DecisionLog } from '../telemetry/decisions/decision-log.ts';
import { ShadowLog } from '../telemetry/decisions/shadow-log.ts';
import { logWouldBlock } from '../telemetry/log.ts';
import { Metrics } from '../telemetry/metrics.ts';
import { warnOfUnusableVariables } from '../telemetry/tracing-settings.ts';
import { handleRequest } from './handle-request.ts';
import type { SecurePort } from './secure-port.ts';

export interface CoreOptions {
  host: string;
  logger: Logger;
  env: Environment;
  /** Where modules' files are kept. Default: a temporary folder. */
  filesRoot?: string | undefined;
  /** Where the embedded store keeps its file. Default: it keeps everything in memory. */
  stateFolder?: string | undefined;
  /** Steps around each action, after those of the Gateway's spec. */
  middleware?: readonly OwnStep[] | undefined;
  /** Set in one of several workers. */
  siblings?: Siblings;
  /** How long a shutdown waits for calls in flight. Default: 25 s. */
  drainTimeoutMs?: number | undefined;
  /** How long a shutdown still serves the connections that are open. Default: 1 s. */
  lingerMs?: number | undefined;
}

type WatchingReplica = Replica & { streams: StreamWatch };

const SHUTDOWN_TIMEOUT_MS = 4000;

function dependenciesOf(
  { host, logger, env, filesRoot, stateFolder, middleware, siblings }: CoreOptions,
  metrics: Metrics,
  shadows: ShadowLog,
): RevisionDependencies {
  warnOfUnusableVariables(env, logger);
  return {
    logger,
    env,
    filesRoot,
    stateFolder,
    middleware,
    siblings,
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
    reusable: new Reusable(),
  };
}

function createReplica(options: CoreOptions, secure: SecurePort): WatchingReplica {
  const metrics = new Metrics();
  const shadows = new ShadowLog();
  const revisions: Revisions = new Revisions(dependenciesOf(options, metrics, shadows), {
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

/** What serves calls in one process, wherever its connections come from. */
export class GatewayCore {
  readonly replica: WatchingReplica;
  readonly #options: CoreOptions;

  constructor(options: CoreOptions, secure: SecurePort) {
    keepNextTickFast();
    this.replica = createReplica(options, secure);
    this.#options = options;
  }

  readonly serve: RequestListener = (request, response) =>
    void handleRequest(this.replica, request, response);

  status(): ReplicaStatus {
    const { revisions, traffic } = this.replica;
    return { ...revisions.status(), ...(traffic.draining && { ready: false }) };
  }

  metrics(): Promise<Registry> {
    const { metrics, traffic, revisions } = this.replica;
    return metrics.scrape(this.status(), traffic, revisions.current?.wellKnown.knownNames() ?? []);
  }

  /** For when no new connection can arrive. `disconnected` resolves once the open ones have all ended. */
  async drain(servers: readonly Server[], disconnected: Promise<unknown>): Promise<void> {
    const { traffic, streams, revisions } = this.replica;
    const { lingerMs = 1000, drainTimeoutMs = 25_000 } = this.#options;
    traffic.draining = true;
    streams.endOpenEnded();
    // HTTP's close would drop idle connections, just as a busy client sends its next call on one. So they stay
    // for a while, and each such call is answered with "Connection: close".
    await waitAtMost(disconnected, lingerMs);
    for (const server of servers) server.close();
    await waitAtMost(traffic.requests.allReleased(), drainTimeoutMs);
    for (const server of servers) server.closeAllConnections();
    await waitAtMost(revisions.close(), SHUTDOWN_TIMEOUT_MS);
  }
}
