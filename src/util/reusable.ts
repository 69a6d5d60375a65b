import { canonicalJson } from './json.ts';

interface Entry {
  /** The instance, or a promise of it. */
  value: unknown;
  /** Set once it has been made. */
  instance?: unknown;
  holders: number;
  close(): unknown;
}

/**
 * Keeps things across reloads. Revisions that ask for the same kind with equal settings get one instance, which is
 * closed when the last of them has let go. A process has one of these.
 */
export class Reusable {
  readonly #entries = new Map<string, Entry>();

  leases(): Leases {
    return new Leases(this.#entries);
  }
}

/** What one holder has taken from a `Reusable`. */
export class Leases {
  readonly #entries: Map<string, Entry>;
  readonly #held = new Map<Entry, string>();

  constructor(entries: Map<string, Entry>) {
    this.#entries = entries;
  }

  /** `kind` names one type. `settings` must hold all that `create` depends on. A failure is not kept. */
  take<Value>(
    kind: string,
    settings: unknown,
    create: () => Value,
    close?: (instance: Awaited<Value>) => unknown,
  ): Value {
    const key = canonicalJson([kind, settings]);
    const entry = this.#entries.get(key) ?? this.#add(key, create(), close);
    this.#hold(key, entry);
    return entry.value as Value;
  }

  /** Holds what another has taken, as when its replacement could not be made. */
  keep(instance: object): void {
    for (const [key, entry] of this.#entries) if (entry.instance === instance) this.#hold(key, entry);
  }

  /** Closes, all at once, what nobody else holds. */
  async release(): Promise<void> {
    const unused: Entry[] = [];
    for (const [entry, key] of this.#held) {
      if (--entry.holders > 0) continue;
      this.#forget(key, entry);
      unused.push(entry);
    }
    this.#held.clear();
    await Promise.all(unused.map(async (entry) => entry.close()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }

  #add<Value>(key: string, value: Value, close?: (instance: Awaited<Value>) => unknown): Entry {
    const created = Promise.resolve(value);
    const entry: Entry = { value, holders: 0, close: () => created.then(close, () => undefined) };
    created.then(
      (instance) => (entry.instance = instance),
      () => this.#forget(key, entry),
    );
    this.#entries.set(key, entry);
    return entry;
  }

  #hold(key: string, entry: Entry): void {
    if (!this.#held.has(entry)) entry.holders++;
    this.#held.set(entry, key);
  }

  #forget(key: string, entry: Entry): void {
    if (this.#entries.get(key) === entry) this.#entries.delete(key);
  }
}

/** The usual last argument of `take`. */
export function callClose(instance: { close(): unknown }): unknown {
  return instance.close();
}
