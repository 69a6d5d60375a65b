import { LRUCache } from 'lru-cache';
import { MemoryCacheStore } from '../../services/cache/memory-store.ts';
import { memoryJobStore } from '../../services/scheduler/memory-store.ts';
import type { StateMethods } from './protocol.ts';

const MAX_REMEMBERED_RUNS = 50_000;

export interface Listener {
  hear(text: string): void;
}

/** The cache, jobs and bus of a replica that has workers and no Redis. They outlast any one worker. */
export class CommonState {
  readonly #cache = new MemoryCacheStore();
  readonly #jobs = memoryJobStore();
  readonly #channels = new Map<Listener, string>();
  readonly #runners = new Map<string, Listener>();
  /** Every worker finds a job due, each at a slightly different moment. */
  readonly #lastBegun = new LRUCache<string, number>({ max: MAX_REMEMBERED_RUNS });

  methodsFor(worker: Listener): StateMethods {
    const cache = this.#cache;
    return {
      ...this.#jobs,
      begin: async (run, time) => this.#begin(worker, run, time),
      end: async (run) => void this.#runners.delete(run),
      cached: (...args) => cache.get(...args),
      set: (...args) => cache.set(...args),
      delete: (...args) => cache.delete(...args),
      increment: (...args) => cache.increment(...args),
      keys: (...args) => [...cache.keys(...args)],
      listen: (channel) => void this.#channels.set(worker, channel),
      publish: (channel, text) => this.#publish(channel, text),
    };
  }

  /** Frees the jobs that a worker was running when it ended. */
  forget(worker: Listener): void {
    this.#channels.delete(worker);
    for (const [run, runner] of this.#runners) if (runner === worker) this.#runners.delete(run);
  }

  #begin(worker: Listener, run: string, time: number): boolean {
    if (this.#runners.has(run) || time <= (this.#lastBegun.get(run) ?? -Infinity)) return false;
    this.#runners.set(run, worker);
    this.#lastBegun.set(run, time);
    return true;
  }

  #publish(channel: string, text: string): number {
    const listening = [...this.#channels].filter(([, wanted]) => wanted === channel);
    for (const [listener] of listening) listener.hear(text);
    return listening.length;
  }
}
