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
}

const MAX_ATTEMPTS = 1000;

/** Reads and writes an entry as one step. `change` runs again if another writer came between. */
export async function update(
  store: Store,
  key: string,
  ttlMs: number,
  change: (current: string | undefined) => string,
): Promise<void> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const current = await store.get(key);
    if (await store.swap(key, current, change(current), ttlMs)) return;
  }
  throw new Error('Too many writers are changing one entry of the shared state. Try again.');
}
