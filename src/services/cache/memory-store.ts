import { LRUCache } from 'lru-cache';
import { globMatcher } from '../../util/glob.ts';
import type { Owner } from '../directory.ts';
import type { CacheStore } from './cache.ts';

const TENANT_BYTES = 4 * 1024 * 1024;
const TOTAL_BYTES = 64 * 1024 * 1024;
/** Roughly what the bookkeeping of one entry, and of one tenant, takes. */
const ENTRY_BYTES = 200;
const SHELF_BYTES = 2000;

type Shelf = LRUCache<string, string>;

const keyOf = ({ plugin }: Owner, key: string): string => `${plugin}:${key}`;

/** A tenant that fills its share pushes out its own entries. When all is full, the longest idle tenant's go. */
export class MemoryCacheStore implements CacheStore {
  readonly #tenants = new LRUCache<string, { shelf: Shelf }>({
    maxSize: TOTAL_BYTES,
    sizeCalculation: ({ shelf }) => shelf.calculatedSize + SHELF_BYTES,
  });

  async get(owner: Owner, key: string): Promise<string | undefined> {
    return this.#shelfOf(owner)?.get(keyOf(owner, key));
  }

  async set(owner: Owner, key: string, text: string, ttlMs: number): Promise<void> {
    this.#change(owner, (shelf) => shelf.set(keyOf(owner, key), text, { ttl: ttlMs }));
  }

  async delete(owner: Owner, keys: readonly string[]): Promise<number> {
    const removes = (shelf: Shelf, key: string): boolean => shelf.has(key) && shelf.delete(key);
    return this.#change(owner, (shelf) => keys.filter((key) => removes(shelf, keyOf(owner, key))).length);
  }

  async increment(owner: Owner, key: string, by: number, ttlMs: number): Promise<number | undefined> {
    return this.#change(owner, (shelf) => {
      const text = shelf.get(keyOf(owner, key));
      const sum = Number(text ?? 0) + by;
      if (!/^-?\d+$/.test(text ?? '0') || !Number.isSafeInteger(sum)) return undefined;
      shelf.set(keyOf(owner, key), `${sum}`, { ttl: ttlMs, noUpdateTTL: text !== undefined });
      return sum;
    });
  }

  *keys(owner: Owner, pattern: string): Iterable<string[]> {
    const prefix = keyOf(owner, '');
    const own = [...(this.#shelfOf(owner)?.keys() ?? [])].filter((key) => key.startsWith(prefix));
    yield own.map((key) => key.slice(prefix.length)).filter(globMatcher([pattern]));
  }

  #shelfOf({ tenant }: Owner): Shelf | undefined {
    return this.#tenants.get(tenant)?.shelf;
  }

  #change<Result>(owner: Owner, change: (shelf: Shelf) => Result): Result {
    const shelf =
      this.#shelfOf(owner) ??
      new LRUCache<string, string>({
        maxSize: TENANT_BYTES,
        sizeCalculation: (text, key) => 2 * (text.length + key.length) + ENTRY_BYTES,
      });
    const result = change(shelf);
    // Only a new value has its size taken again.
    this.#tenants.set(owner.tenant, { shelf });
    return result;
  }
}
