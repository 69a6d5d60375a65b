import { backoffMs, type Backoff } from './backoff.ts';

const RETRY: Backoff = { firstMs: 20, maxMs: 60_000 };

export interface WorkQueueOptions {
  /** How many keys may be worked on at once. */
  workers: number;
  /** If it throws, the key is tried again, later with each failure in a row. */
  work: (key: string) => Promise<void>;
  onError: (error: unknown, key: string) => void;
  /** Hears how long each key waited for a worker. */
  onTake?: (waitedMs: number) => void;
  /** Default: from 20 ms up to a minute. */
  retry?: Backoff;
}

/** Keys that need work. A key waits at most once, and is never worked on twice at the same time. */
export class WorkQueue {
  readonly #options: WorkQueueOptions;
  /** When each arrived, in that order. A key that is also running stays here until that run ends. */
  readonly #waiting = new Map<string, number>();
  readonly #running = new Map<string, Promise<void>>();
  readonly #delayed = new Map<string, { dueAt: number; timer: NodeJS.Timeout }>();
  readonly #failures = new Map<string, number>();
  #state: 'collecting' | 'working' | 'stopped' = 'collecting';

  constructor(options: WorkQueueOptions) {
    this.#options = options;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  get running(): number {
    return this.#running.size;
  }

  add(key: string): void {
    if (this.#state === 'stopped') return;
    if (!this.#waiting.has(key)) this.#waiting.set(key, performance.now());
    this.#dispatch();
  }

  /** Of two delayed adds of one key, the earlier wins. */
  addAfter(key: string, delayMs: number): void {
    const dueAt = performance.now() + delayMs;
    const pending = this.#delayed.get(key);
    if (this.#state === 'stopped' || (pending !== undefined && pending.dueAt <= dueAt)) return;

    clearTimeout(pending?.timer);
    const addNow = (): void => {
      this.#delayed.delete(key);
      this.add(key);
    };
    // A longer delay overflows Node's timer, which then fires at once.
    this.#delayed.set(key, { dueAt, timer: setTimeout(addNow, Math.min(delayMs, 2 ** 31 - 1)) });
  }

  /** Until this is called, keys only collect. */
  start(): void {
    if (this.#state === 'collecting') this.#state = 'working';
    this.#dispatch();
  }

  /** Drops what waits, and resolves when the work in hand is done. */
  async stop(): Promise<void> {
    this.#state = 'stopped';
    this.#waiting.clear();
    for (const { timer } of this.#delayed.values()) clearTimeout(timer);
    this.#delayed.clear();
    await Promise.all(this.#running.values());
  }

  #dispatch(): void {
    if (this.#state !== 'working') return;
    for (const key of this.#waiting.keys()) {
      if (this.#running.size >= this.#options.workers) return;
      if (!this.#running.has(key)) this.#running.set(key, this.#run(key));
    }
  }

  async #run(key: string): Promise<void> {
    // Lets a burst of events merge into one run, and keeps a busy queue from starving timers and sockets.
    await new Promise((resolve) => setImmediate(resolve));
    try {
      const arrivedAt = this.#waiting.get(key);
      if (arrivedAt === undefined) return;
      this.#waiting.delete(key);
      this.#options.onTake?.(performance.now() - arrivedAt);
      await this.#options.work(key);
      this.#failures.delete(key);
    } catch (error) {
      const failures = (this.#failures.get(key) ?? 0) + 1;
      this.#failures.set(key, failures);
      this.addAfter(key, backoffMs(this.#options.retry ?? RETRY, failures));
      this.#options.onError(error, key);
    } finally {
      this.#running.delete(key);
      this.#dispatch();
    }
  }
}
