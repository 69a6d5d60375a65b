import type { RequestListener, Server } from 'node:http';
import type { Registry } from 'prom-client';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import { waitAtMost } from '../../mcp/client/waiting.ts';
import { classifyHost } from '../../util/address.ts';
import { Reusable } from '../../util/reusable.ts';
import { keepNextTickFast } from '../../util/next-tick.ts';
import type { Replica } from '../call/exchange.ts';
import { StreamWatch } from '../call/stream-watch.ts';
import { Traffic } from '../call/traffic.ts';
import type { ProcessOptions, ReplicaState, RevisionDependencies } from '../config/revision.ts';
import { Revisions } from '../config/revisions.ts';
import { WellKnownDefaults } from '../config/well-known/environment.ts';
import { DecisionLog } from '../telemetry/decisions/decision-log.ts';
import { ShadowLog } from '../telemetry/decisions/shadow-log.ts';
import { logWouldBlock } from '../telemetry/log.ts';
import { Metrics } from '../telemetry/metrics.ts';
import { warnOfUnusableVariables } from '../telemetry/tracing-settings.ts';
import { handleRequest } from './handle-request.ts';
import type { HttpsPort } from './https-port.ts';

export interface CoreOptions extends ProcessOptions {
  host: string;
  /** How long a shutdown waits for calls in flight. Default: 25 s. */
  drainTimeoutMs?: number | undefined;
  /** How long a shutdown still serves the connections that are open. Default: 1 s. */
  lingerMs?: number | undefined;
}

const SHUTDOWN_TIMEOUT_MS = 4000;

function dependenciesOf(
  options: CoreOptions,
  replicaState: ReplicaState,
  metrics: Metrics,
  shadows: ShadowLog,
): RevisionDependencies {
  const { host, logger, env } = options;
  return {
    ...options,
    replicaState,
    metrics,
    // Connecting to 0.0.0.0 reaches loopback, but listening on it accepts connections from anywhere.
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

/** What serves calls in one process, wherever its connections come from. */
export class GatewayCore {
  readonly replica: Replica & { streams: StreamWatch };
  readonly #options: CoreOptions;

  constructor(options: CoreOptions, replicaState: ReplicaState, httpsPort: HttpsPort) {
    const { logger, env } = options;
    keepNextTickFast();
    warnOfUnusableVariables(env, logger);
    const metrics = new Metrics();
    const shadows = new ShadowLog();
    const revisions: Revisions = new Revisions(dependenciesOf(options, replicaState, metrics, shadows), {
      accessChanged: () => streams.reviewAll(),
      swapped() {
        shadows.follow(revisions.current?.config.plugins ?? []);
        return httpsPort.useCertificate(revisions.current?.identity);
      },
    });
    const streams = new StreamWatch(revisions);
    const decisions = new DecisionLog();
    this.replica = { logger, metrics, decisions, shadows, revisions, streams, traffic: new Traffic() };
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

  /** Call it once the ports accept no new connection. `disconnected` resolves once the open ones have all ended. */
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
