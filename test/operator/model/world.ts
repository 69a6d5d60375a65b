// The real operator in a simulated cluster. Nothing here does I/O, so all of it runs on a fake clock.
import { setImmediate } from 'node:timers/promises';
import { pino } from 'pino';
import { onTestFinished, vi } from 'vitest';
import { KubeClient } from '../../../src/kube/client.ts';
import { OPS_PORT } from '../../../src/manifests/ports.ts';
import { Cluster } from '../../../src/operator/cluster/cluster.ts';
import { Controller } from '../../../src/operator/controller.ts';
import { ApiServer } from './api-server.ts';
import { Connection, Faults } from './connection.ts';
import { collectGarbage, issueCertificates, runDeployments } from './controllers.ts';
import { Kubelet } from './kubelet.ts';
import { randomFrom, type Random } from './random.ts';
import { NEW_IMAGE } from './replica.ts';

// The client is given its connection in place of credentials.
vi.mock('../../../src/kube/transport.ts', async (original) => ({
  ...(await original<object>()),
  Transport: function (connection: Connection) {
    return connection;
  },
}));
// Each operator that starts would leave a monitor of the event loop running.
vi.mock('prom-client', async (original) => ({ ...(await original<object>()), collectDefaultMetrics() {} }));
// Caches follow the fake clock, and do not spend each start on reserving room for a large cluster.
vi.mock('lru-cache', async (original) => {
  const { LRUCache } = await original<typeof import('lru-cache')>();
  class Smaller extends LRUCache<string, object> {
    constructor(options: object) {
      super({ ...options, max: 1000, perf: performance, ttlResolution: 0 });
    }
  }
  return { LRUCache: Smaller };
});

const FIELD_MANAGER = 'hookgate';

/** Taken before the clock is faked. */
const nextTurn = setImmediate;
const REACTION_MS = 150;
const PROBE_TIMEOUT_MS = 3000;
/** Longer than the operator's longest wait before it tries again. */
const QUIET_MS = 35_000;
const RESTLESS_MS = 10 * 60_000;

export class World {
  readonly api = new ApiServer();
  readonly faults = new Faults();
  readonly kubelet = new Kubelet(this.api);
  /** The operator's image, which gateway pods run too. */
  image: string;
  /** Runs each time that the pods may have changed. */
  onMove = () => {};
  /** What the operator logged as an error. */
  readonly errors: string[] = [];
  readonly #random: Random;
  #operator: { connection: Connection; stop(): void } | undefined;
  #changedAt = 0;
  #isReacting = false;

  constructor(seed: number, image = NEW_IMAGE) {
    this.image = image;
    this.#random = randomFrom(`${seed}/world`);
    vi.useFakeTimers({
      toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'setImmediate', 'performance'],
    });
    const realRandom = Math.random;
    Math.random = randomFrom(`${seed}/jitter`).fraction;
    vi.stubGlobal('fetch', (url: string) => this.#answerProbe(new URL(url)));
    this.api.listeners.add(() => this.react());
    onTestFinished(() => {
      this.stopOperator();
      Math.random = realRandom;
      vi.useRealTimers().unstubAllGlobals();
    });
  }

  get replicas() {
    return this.kubelet.serving('main-gateway').map(({ replica }) => replica!);
  }

  get hasOperator() {
    return this.#operator !== undefined;
  }

  async startOperator() {
    this.stopOperator();
    const connection = new Connection(this.api, this.faults, this.#random);
    const client = new KubeClient(connection as never, { fieldManager: FIELD_MANAGER });
    const write = (line: string) => {
      const { key, err } = JSON.parse(line);
      if (this.#operator?.connection === connection) this.errors.push(`${key}: ${err?.message}`);
    };
    const logger = pino({ level: 'error' }, { write });
    const cluster = new Cluster(client, undefined, (err) => logger.error({ err }));
    const controller = new Controller(cluster, { image: this.image, namespace: 'hookgate-system' }, logger);
    const stop = () => {
      void controller.stop();
      for (const reflector of cluster.reflectors) void reflector.stop();
    };
    this.#operator = { connection, stop };
    for (const reflector of cluster.reflectors) reflector.start();
    void Promise.all(cluster.reflectors.map(({ synced }) => synced)).then(() => controller.start());
    await this.pass(10);
  }

  /** As a kill does: a pass that is under way writes nothing more. */
  stopOperator() {
    this.failOperatorAfter(0);
    this.#operator?.stop();
    this.#operator = undefined;
  }

  failOperatorAfter(writes: number) {
    if (this.#operator) this.#operator.connection.writesLeft = writes;
  }

  async pass(ms: number) {
    let isOver = false;
    setTimeout(() => (isOver = true), ms);
    // One real turn of the event loop finishes all that a timer has started.
    while (!isOver) {
      vi.advanceTimersToNextTimer();
      await nextTurn();
    }
  }

  /** Runs until nothing has changed for longer than anything waits. */
  async settle() {
    const startedAt = performance.now();
    this.react();
    while (performance.now() - this.#changedAt < QUIET_MS) {
      if (performance.now() - startedAt > RESTLESS_MS) {
        const last = this.api.history.slice(-8).map((change) => (change.after ?? change.before)!);
        throw new Error(
          `It never settles: ${last.map((each) => `${each.kind} ${each.metadata.name}`).join()}`,
        );
      }
      await this.pass(QUIET_MS - (performance.now() - this.#changedAt));
    }
  }

  /** Has Kubernetes' own controllers look at the cluster soon. */
  react() {
    this.#changedAt = performance.now();
    if (this.#isReacting) return;
    this.#isReacting = true;
    setTimeout(async () => {
      this.#isReacting = false;
      await this.kubelet.run();
      this.onMove();
      collectGarbage(this.api);
      issueCertificates(this.api);
      runDeployments(this.api);
    }, REACTION_MS);
  }

  async #answerProbe({ hostname, port }: URL) {
    const { replica } = this.kubelet.processes.values().find(({ address }) => address === hostname) ?? {};
    if (replica === undefined || port !== String(OPS_PORT)) throw new Error('ECONNREFUSED');
    if (replica.isSilent) {
      await new Promise((resolve) => setTimeout(resolve, PROBE_TIMEOUT_MS));
      throw new Error('ETIMEDOUT');
    }
    const status = replica.status((plugin) => this.kubelet.serving(`${plugin}-plugin`).length > 0);
    // A real Response would cost more than all the rest.
    return { body: [Buffer.from(JSON.stringify(status))] };
  }
}
