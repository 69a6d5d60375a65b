export interface Expiring {
  /** From this time on, the entry says no more than a new one would. */
  readonly expiresAt: number;
}

const SWEEP_INTERVAL_MS = 1000;
/** Once the table is half full, it admits only tenants that hold less than this share of it. */
const SMALL_SHARE = 0.01;

/**
 * Bounded state, kept apart by tenant. Only expired entries are dropped, so a flood of new keys cannot push
 * out a live one, and one tenant's flood leaves room for the others.
 */
export class TenantTable<Entry extends Expiring> {
  readonly #capacity: number;
  readonly #tenants = new Map<string | undefined, Map<string, Entry>>();
  #size = 0;
  #nextSweep = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get(tenant: string | undefined, key: string): Entry | undefined {
    return this.#tenants.get(tenant)?.get(key);
  }

  /** Drops what has expired, at most once a second. Entries that were fetched before may be among them. */
  sweep(now: number): void {
    if (now < this.#nextSweep) return;
    this.#nextSweep = now + SWEEP_INTERVAL_MS;
    for (const [tenant, entries] of this.#tenants) {
      for (const [key, entry] of entries) {
        if (entry.expiresAt > now) continue;
        entries.delete(key);
        this.#size--;
      }
      if (entries.size === 0) this.#tenants.delete(tenant);
    }
  }

  /** Adds entries under new keys: all of them or, when there is no room, none. */
  add(tenant: string | undefined, added: readonly (readonly [string, Entry])[]): boolean {
    const entries = this.#tenants.get(tenant) ?? new Map<string, Entry>();
    const isSmall = entries.size < this.#capacity * SMALL_SHARE;
    if (this.#size + added.length > (isSmall ? this.#capacity : this.#capacity / 2)) return false;

    for (const [key, entry] of added) entries.set(key, entry);
    this.#tenants.set(tenant, entries);
    this.#size += added.length;
    return true;
  }
}
