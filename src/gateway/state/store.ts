/**
 * Text by key, for state that several processes share. Each operation is atomic, and every entry expires.
 * An operation rejects if the store cannot be used. A write that rejects may still have taken place.
 */
export interface Store {
  get(key: string): Promise<string | undefined>;
  set(key: string, value: string, ttlMs: number): Promise<void>;
  /**
   * Writes `next` only if the entry is still `expected`, and says whether it was. Undefined stands for no entry, so
   * this also creates once and takes once. Swapping a value for itself renews its expiry.
   */
  swap(key: string, expected: string | undefined, next: string | undefined, ttlMs: number): Promise<boolean>;
  /**
   * For an entry that is a set of words, which hold no space: adds these, renews its expiry, and gives the words that
   * it had before. With no words to add, it makes no entry.
   */
  addWords(key: string, words: readonly string[], ttlMs: number): Promise<string[]>;
  delete(key: string): Promise<void>;
  /** Deletes every entry whose key starts so. It is slow and not atomic, and `prefix` must have no `*`, `?` or `[`. */
  deleteAll(prefix: string): Promise<void>;
}

export function wordsIn(value: unknown): string[] {
  return typeof value === 'string' && value !== '' ? value.split(' ') : [];
}

const MAX_ATTEMPTS = 1000;

/** Reads and writes an entry as one step. `change` runs again if another writer came between, and gives undefined to write nothing. */
export async function update(
  store: Store,
  key: string,
  ttlMs: number,
  change: (current: string | undefined) => string | undefined | Promise<string | undefined>,
): Promise<void> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const current = await store.get(key);
    const next = await change(current);
    if (next === undefined || (await store.swap(key, current, next, ttlMs))) return;
  }
  throw new Error('Too many writers are changing one entry of the shared state. Try again.');
}
