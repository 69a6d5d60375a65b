const MAX_JOBS_PER_GATEWAY = 8;
const MAX_JOBS = 32;

/**
 * Keeps a flood of Tenants from starting all their Jobs at once, and one Gateway's dead database from holding up
 * the Jobs of the others. Tenants and Gateways are known by their ids.
 */
export class JobSlots {
  readonly #enqueue: (id: string) => void;
  /** Each Tenant's Gateway. */
  readonly #running = new Map<string, string>();
  readonly #waiting = new Map<string, string>();

  constructor(enqueue: (id: string) => void) {
    this.#enqueue = enqueue;
  }

  /** If there is no free slot, the Tenant is enqueued when it has been given one. */
  take(id: string, gateway: string): boolean {
    if (this.#running.has(id) || this.#hasRoom()(gateway)) this.occupy(id, gateway);
    else this.#waiting.set(id, gateway);
    return this.#running.has(id);
  }

  /** For a Job that is running already. */
  occupy(id: string, gateway: string): void {
    this.#waiting.delete(id);
    this.#running.set(id, gateway);
  }

  release(id: string): void {
    this.#waiting.delete(id);
    if (!this.#running.delete(id)) return;
    const hasRoom = this.#hasRoom();
    const next = this.#waiting.entries().find(([, gateway]) => hasRoom(gateway));
    if (next === undefined) return;
    this.occupy(...next);
    this.#enqueue(next[0]);
  }

  #hasRoom(): (gateway: string) => boolean {
    const jobs = Map.groupBy(this.#running.values(), (gateway) => gateway);
    return (gateway) =>
      this.#running.size < MAX_JOBS && (jobs.get(gateway)?.length ?? 0) < MAX_JOBS_PER_GATEWAY;
  }
}
