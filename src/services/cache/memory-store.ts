import { LRUCache } from 'lru-cache';
import { globMatcher } from '../../util/glob.ts';
import type { Owner } from '../directory.ts';
import type { CacheStore } from './cache.ts';

const TENANT_BYTES = 4 * 1024 * 1024;
const TOTAL_BYTES = 64 * 1024 * 1024;
/** Roughly what the bookkeeping of one entry, and of one tenant, takes. */
const ENTRY_BYTES = 200;
const TENANT_OVERHEAD_BYTES = 2000;

type TenantCache = LRUCache<string, string>;

const keyOf = ({ plugin }: Owner, key: string): string => `${plugin}:${key}`;

/** A tenant that fills its share pushes out its own entries. When all is full, the longest idle tenant's go. */
export class MemoryCacheStore implements CacheStore {
  readonly #tenants = new LRUCache<string, { cache: TenantCache }>({
    maxSize: TOTAL_BYTES,
    sizeCalculation: ({ cache }) => cache.calculatedSize + TENANT_OVERHEAD_BYTES,
  });

  async get(owner: Owner, key: string): Promise<string | undefined> {
    return this.#cacheOf(owner)?.get(keyOf(owner, key));
  }

  async set(owner: Owner, key: string, text: string, ttlMs: number): Promise<void> {
    this.#change(owner, (cache) => cache.set(keyOf(owner, key), text, { ttl: ttlMs }));
  }

  async delete(owner: Owner, keys: readonly string[]): Promise<number> {
    const removes = (cache: TenantCache, key: string): boolean => cache.has(key) && cache.delete(key);
    return this.#change(owner, (cache) => keys.filter((key) => removes(cache, keyOf(owner, key))).length);
  }

  async increment(owner: Owner, key: string, by: number, ttlMs: number): Promise<number | undefined> {
    return this.#change(owner, (cache) => {
      const text = cache.get(keyOf(owner, key));
      const sum = Number(text ?? 0) + by;
      if (!/^-?\d+$/.test(text ?? '0') || !Number.isSafeInteger(sum)) return undefined;
      cache.set(keyOf(owner, key), `${sum}`, { ttl: ttlMs, noUpdateTTL: text !== undefined });
      return sum;
    });
  }

  *keys(owner: Owner, pattern: string): Iterable<string[]> {
    const prefix = keyOf(owner, '');
    const own = [...(this.#cacheOf(owner)?.keys() ?? [])].filter((key) => key.startsWith(prefix));
    yield own.map((key) => key.slice(prefix.length)).filter(globMatcher([pattern]));
  }

  #cacheOf({ tenant }: Owner): TenantCache | undefined {
    return this.#tenants.get(tenant)?.cache;
  }

  #change<Result>(owner: Owner, change: (cache: TenantCache) => Result): Result {
    const cache =
      this.#cacheOf(owner) ??
      new LRUCache<string, string>({
        maxSize: TENANT_BYTES,
        sizeCalculation: (text, key) => 2 * (text.length + key.length) + ENTRY_BYTES,
      });
    const result = change(cache);
    // Only a new value has its size taken again.
    this.#tenants.set(owner.tenant, { cache });
    return result;
  }
}
