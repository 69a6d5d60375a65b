import { LRUCache } from 'lru-cache';
import { MemoryCacheStore } from '../../services/cache/memory-store.ts';
import { memoryJobStore } from '../../services/scheduler/memory-store.ts';
import type { Store } from '../state/store.ts';
import type { StateMethods } from './protocol.ts';

const MAX_REMEMBERED_RUNS = 50_000;

export interface BusSubscriber {
  deliver(text: string): void;
}

/** What the primary process keeps for its workers, so that it outlasts any one of them: cache, jobs, bus and store. */
export class PrimaryState {
  readonly #store: Store;
  readonly #cache = new MemoryCacheStore();
  readonly #jobs = memoryJobStore();
  readonly #channels = new Map<BusSubscriber, string>();
  readonly #runners = new Map<string, BusSubscriber>();
  /** The last due time that each job was run for. Every worker finds a job due, and only the first may run it. */
  readonly #lastBegun = new LRUCache<string, number>({ max: MAX_REMEMBERED_RUNS });

  constructor(store: Store) {
    this.#store = store;
  }

  methodsFor(worker: BusSubscriber): StateMethods {
    const cache = this.#cache;
    return {
      ...this.#jobs,
      begin: async (run, time) => this.#begin(worker, run, time),
      end: async (run) => void this.#runners.delete(run),
      cacheGet: (...args) => cache.get(...args),
      set: (...args) => cache.set(...args),
      delete: (...args) => cache.delete(...args),
      increment: (...args) => cache.increment(...args),
      keys: (...args) => [...cache.keys(...args)],
      storeGet: (...args) => this.#store.get(...args),
      storeSet: (...args) => this.#store.set(...args),
      storeSwap: (...args) => this.#store.swap(...args),
      storeAddWords: (...args) => this.#store.addWords(...args),
      storeDelete: (...args) => this.#store.delete(...args),
      storeDeleteAll: (...args) => this.#store.deleteAll(...args),
      listen: (channel) => void this.#channels.set(worker, channel),
      publish: (channel, text) => this.#publish(channel, text),
    };
  }

  /** Frees the jobs that a worker was running when it ended. */
  forget(worker: BusSubscriber): void {
    this.#channels.delete(worker);
    for (const [run, runner] of this.#runners) if (runner === worker) this.#runners.delete(run);
  }

  #begin(worker: BusSubscriber, run: string, time: number): boolean {
    if (this.#runners.has(run) || time <= (this.#lastBegun.get(run) ?? -Infinity)) return false;
    this.#runners.set(run, worker);
    this.#lastBegun.set(run, time);
    return true;
  }

  #publish(channel: string, text: string): number {
    const listening = [...this.#channels].filter(([, wanted]) => wanted === channel);
    for (const [listener] of listening) listener.deliver(text);
    return listening.length;
  }
}
