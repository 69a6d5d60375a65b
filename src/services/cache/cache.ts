import { z } from 'zod';
import { argument, jsonText, shortText } from '../arguments.ts';
import { ServiceError, type Cache } from '../contract.ts';
import type { Owner } from '../directory.ts';

const MAX_VALUE_BYTES = 256 * 1024;
const MAX_LISTED_KEYS = 10_000;
const ttlSeconds = z.number().min(0).max(31_622_400).default(300);

/** Values are JSON text. A lifetime of 0 has no end. */
export interface CacheStore {
  get(owner: Owner, key: string): Promise<string | undefined>;
  set(owner: Owner, key: string, text: string, ttlMs: number): Promise<void>;
  delete(owner: Owner, keys: readonly string[]): Promise<number>;
  /** Undefined if the value, or the sum, is not a safe integer. */
  increment(owner: Owner, key: string, by: number, ttlMs: number): Promise<number | undefined>;
  /** In batches, among which a key may repeat. */
  keys(owner: Owner, pattern: string): AsyncIterable<string[]> | Iterable<string[]>;
}

const lifetime = (seconds: unknown): number => Math.ceil(argument('ttlSeconds', ttlSeconds, seconds) * 1000);
const checkedKey = (key: unknown): string => argument('key', shortText, key);

/** `locate` is called on every use, and throws for a tenant that is no longer live. */
export function scopedCache(locate: () => { store: CacheStore; owner: Owner }): Cache {
  async function read(key: string): Promise<string | undefined> {
    const { store, owner } = locate();
    return store.get(owner, checkedKey(key));
  }

  return {
    get: async (key) => JSON.parse((await read(key)) ?? 'null') as unknown,
    exists: async (key) => (await read(key)) !== undefined,
    async set(key, value, seconds) {
      const { store, owner } = locate();
      await store.set(owner, checkedKey(key), jsonText('value', value, MAX_VALUE_BYTES), lifetime(seconds));
    },
    async delete(key) {
      const { store, owner } = locate();
      return (await store.delete(owner, [checkedKey(key)])) > 0;
    },
    async increment(key, by = 1, seconds) {
      const { store, owner } = locate();
      const sum = await store.increment(
        owner,
        checkedKey(key),
        argument('by', z.int(), by),
        lifetime(seconds),
      );
      if (sum !== undefined) return sum;
      throw new ServiceError('invalid', 'The value of this key is not an integer, or the sum is too large.');
    },
    async keys(pattern = '*') {
      const { store, owner } = locate();
      const found = new Set<string>();
      for await (const batch of store.keys(owner, argument('pattern', shortText, pattern))) {
        for (const key of batch) found.add(key);
        if (found.size > MAX_LISTED_KEYS) {
          throw new ServiceError('limit', `More than ${MAX_LISTED_KEYS} keys match. Narrow the pattern.`);
        }
      }
      return [...found].toSorted();
    },
    async clear(pattern = '*') {
      const { store, owner } = locate();
      let removed = 0;
      for await (const batch of store.keys(owner, argument('pattern', shortText, pattern))) {
        if (batch.length > 0) removed += await store.delete(owner, batch);
      }
      return removed;
    },
  };
}
