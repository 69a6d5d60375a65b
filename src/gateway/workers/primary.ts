import type { Server as HttpServer } from 'node:http';
import type { Server } from 'node:net';
import type { Registry } from 'prom-client';
import type { ConfigAccess } from '../../api/config-access.ts';
import type { GatewayConfig } from '../../api/config.ts';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import { ignore } from '../../mcp/client/channel.ts';
import { waitAtMost } from '../../mcp/client/waiting.ts';
import { httpServer, listen, urlOf } from '../server/listener.ts';
import { opsListener } from '../server/ops.ts';
import type { GatewayOptions, ServingGateway } from '../server/server.ts';
import { EmbeddedStore } from '../state/embedded-store.ts';
import { PrimaryState } from './primary-state.ts';
import { ConnectionBalancer } from './connection-balancer.ts';
import { MetricTotals } from './merge-metrics.ts';
import { mergeStatuses } from './merge-status.ts';
import { mergedInspector } from './merged-inspector.ts';
import { WorkerPool } from './pool.ts';
import { Worker } from './worker.ts';

/** Workers take no middleware, since functions cannot be sent to another process. */
type Options = Omit<GatewayOptions, 'middleware'>;

/** If a worker is too busy to answer in this time, its previous answer is used. */
const ANSWER_WAIT_MS = 1000;
/** Longer than a worker's own limits on draining, and shorter than a pod's grace period. */
const SHUTDOWN_TIMEOUT_MS = 35_000;

function statusesOf(workers: readonly Worker[]): ReplicaStatus[] {
  return workers.flatMap(({ report }) => report?.status ?? []);
}

/** The process that holds a replica's ports and config, and leaves the calls to its workers. */
class Primary implements ServingGateway {
  url = '';
  opsUrl = '';
  readonly #options: Options;
  readonly #store: EmbeddedStore;
  readonly #pool: WorkerPool;
  readonly #balancer = new ConnectionBalancer(() => this.#pool.serving);
  readonly #totals = new MetricTotals();
  #plain: Server | undefined;
  #secure: Server | undefined;
  #ops: HttpServer | undefined;
  #portChanges = Promise.resolve();
  #hasLoaded = false;
  #configError: string | undefined;
  #followsMountedCopy: true | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: Options, size: number) {
    const { host, filesRoot, drainTimeoutMs, lingerMs, logger, env } = options;
    const settings = { host, filesRoot, drainTimeoutMs, lingerMs, logLevel: logger.level };
    this.#store = new EmbeddedStore(options.stateFolder, logger);
    const state = new PrimaryState(this.#store);
    this.#options = options;
    this.#pool = new WorkerPool({
      size,
      logger,
      start: (number) => new Worker({ ...settings, number }, env, state),
      onLoaded: () => {
        this.#balancer.assignWaiting();
        return (this.#portChanges = this.#portChanges.catch(ignore).then(() => this.#followTls()));
      },
      onEnded: ({ metrics, pendingConnections }) => {
        this.#totals.retire(metrics);
        for (const { socket, scheme } of pendingConnections.values()) this.#balancer.assign(socket, scheme);
      },
    });
  }

  async listen(): Promise<void> {
    const { host, port, opsPort, logger } = this.#options;
    const app = opsListener({
      logger,
      isReady: () => this.#isReady(),
      status: () => this.#freshStatus(),
      metrics: () => this.#metrics(),
      inspector: mergedInspector(() => this.#pool.serving),
    });
    this.#plain = await this.#balancer.open('http', host, port);
    this.#ops = await listen(httpServer(app), host, opsPort);
    this.url = urlOf(this.#plain);
    this.opsUrl = urlOf(this.#ops);
  }

  tlsUrl(): string | undefined {
    return this.#secure && urlOf(this.#secure, 'https');
  }

  async load(config: GatewayConfig, unreadable?: ConfigAccess): Promise<void> {
    await this.#pool.load(config, unreadable).finally(() => (this.#hasLoaded = true));
  }

  reportConfigError(message: string | undefined): void {
    this.#configError = message;
  }

  reportFollowsMountedCopy(follows: boolean): void {
    this.#followsMountedCopy = follows || undefined;
  }

  status(): ReplicaStatus {
    const { serving, workers } = this.#pool;
    const others = [...workers].filter(({ isServing, hasCaughtUp }) => hasCaughtUp && !isServing);
    const merged = mergeStatuses(statusesOf(serving), statusesOf(others));
    return {
      ...merged,
      ready: merged.ready && this.#isReady(),
      configError: this.#configError,
      followsMountedCopy: this.#followsMountedCopy,
    };
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#drain());
  }

  /** One worker's restart does not take the replica out of service, since it gets no call until it is up to date. */
  #isReady(): boolean {
    return this.#hasLoaded && this.#closing === undefined && this.#pool.serving.length > 0;
  }

  async #askAll(ask: (worker: Worker) => Promise<unknown>): Promise<void> {
    const running = [...this.#pool.workers].filter(({ report }) => report !== undefined);
    await waitAtMost(Promise.allSettled(running.map(ask)), ANSWER_WAIT_MS);
  }

  async #freshStatus(): Promise<ReplicaStatus> {
    await this.#askAll(async (worker) => (worker.report = await worker.ask('report')));
    return this.status();
  }

  async #metrics(): Promise<Registry> {
    const [status] = await Promise.all([
      this.#freshStatus(),
      this.#askAll(async (worker) => (worker.metrics = await worker.ask('metrics'))),
    ]);
    const { workers, serving } = this.#pool;
    return this.#totals.merged(
      [...workers].map(({ metrics }) => metrics),
      serving.length,
      status,
    );
  }

  async #followTls(): Promise<void> {
    const { host, tlsPort = 0 } = this.#options;
    const { serving } = this.#pool;
    if (this.#closing !== undefined || serving.length === 0) return;
    if (serving.some(({ report }) => report?.hasTls)) {
      this.#secure ??= await this.#balancer.open('https', host, tlsPort);
    } else {
      this.#secure?.close();
      this.#secure = undefined;
    }
  }

  async #drain(): Promise<void> {
    this.#plain?.close();
    await this.#portChanges.catch(ignore);
    this.#secure?.close();
    await this.#pool.close(SHUTDOWN_TIMEOUT_MS);
    await this.#store.close();
    this.#balancer.dropWaiting();
    this.#ops?.close().closeAllConnections();
  }
}

/** Starts listening at once. Until the first `load`, it is not ready and connections wait. */
export async function startWorkers(options: Options, count: number): Promise<ServingGateway> {
  const primary = new Primary(options, count);
  try {
    await primary.listen();
  } catch (error) {
    await primary.close();
    throw error;
  }
  return primary;
}
