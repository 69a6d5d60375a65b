import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { ConfigAccess } from '../../api/config-access.ts';
import type { GatewayConfig } from '../../api/config.ts';
import { messageOf } from '../../util/errors.ts';
import { ignore } from '../../mcp/client/channel.ts';
import { ProcessGone } from './channel.ts';
import type { Worker } from './worker.ts';

const RESTART_DELAY_MS = { first: 250, max: 10_000 };
/** A worker that has lived this long is replaced at once. */
const STABLE_AFTER_MS = 10_000;

export interface PoolOptions {
  size: number;
  logger: Logger;
  start: (number: number) => Worker;
  /** A worker has loaded a config. */
  onLoaded: () => Promise<void>;
  onEnded: (worker: Worker) => void;
}

/** Keeps a number of workers running, and on the newest config. */
export class WorkerPool {
  readonly workers = new Set<Worker>();
  readonly #options: PoolOptions;
  readonly #restarts = new Set<Promise<void>>();
  readonly #closing = new AbortController();
  #newest: { config: GatewayConfig; unreadable: ConfigAccess | undefined; serial: number } | undefined;
  /** The serial of the newest config that any worker has tried. */
  #reached = 0;

  constructor(options: PoolOptions) {
    this.#options = options;
    for (let number = 1; number <= options.size; number++) this.#start(number, 0);
  }

  get serving(): Worker[] {
    return [...this.workers].filter(({ isServing }) => isServing);
  }

  /** Resolves when every worker has tried this config, or has ended. */
  async load(config: GatewayConfig, unreadable?: ConfigAccess): Promise<void> {
    this.#newest = { config, unreadable, serial: (this.#newest?.serial ?? 0) + 1 };
    if (this.workers.size === 0 && this.#restarts.size > 0) await Promise.race(this.#restarts);
    const survived = await Promise.all([...this.workers].map((worker) => this.#update(worker)));
    if (!survived.includes(true) && !this.#closing.signal.aborted) {
      throw new Error('Every worker ended while it loaded the config. The log has the cause.');
    }
  }

  /** Lets every worker drain. One that takes longer than `timeoutMs` is killed. */
  async close(timeoutMs: number): Promise<void> {
    this.#closing.abort();
    const workers = [...this.workers];
    for (const worker of workers) worker.stop();
    const overdue = setTimeout(() => workers.forEach((worker) => worker.kill()), timeoutMs);
    await Promise.all(workers.map(({ ended }) => ended));
    clearTimeout(overdue);
  }

  /** False if the worker ended on the way. */
  async #update(worker: Worker): Promise<boolean> {
    if (this.#newest === undefined) return true;
    const { config, unreadable, serial } = this.#newest;
    try {
      await worker.load(config, unreadable);
    } catch (error) {
      if (error instanceof ProcessGone) return false;
      throw error;
    }
    // The replica may have reported a newer config as enforced, so a worker with an older one takes no calls.
    if (serial >= this.#reached) worker.hasCaughtUp = true;
    this.#reached = Math.max(this.#reached, serial);
    await this.#options.onLoaded();
    return true;
  }

  #start(number: number, lastDelayMs: number): void {
    const { start, logger } = this.#options;
    const worker = start(number);
    this.workers.add(worker);
    logger.info({ worker: number, pid: worker.pid }, 'worker started');
    void worker.ended.then((cause) => this.#replace(worker, cause, lastDelayMs));
    this.#update(worker).catch((error: unknown) =>
      logger.error({ worker: number, cause: messageOf(error) }, 'a new worker could not load the config'),
    );
  }

  #replace(worker: Worker, cause: string, lastDelayMs: number): void {
    const { signal } = this.#closing;
    this.workers.delete(worker);
    this.#options.onEnded(worker);
    if (signal.aborted) return;

    const longer = Math.min(Math.max(2 * lastDelayMs, RESTART_DELAY_MS.first), RESTART_DELAY_MS.max);
    const delayMs = Date.now() - worker.startedAt < STABLE_AFTER_MS ? longer : 0;
    this.#options.logger.error(
      { worker: worker.number, cause, delayMs },
      'a worker ended, and will be replaced',
    );
    const restart = sleep(delayMs, undefined, { signal })
      .then(() => this.#start(worker.number, delayMs), ignore)
      .finally(() => this.#restarts.delete(restart));
    this.#restarts.add(restart);
  }
}
