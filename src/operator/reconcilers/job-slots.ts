const MAX_RUNNING_JOBS = 8;

/** Keeps a flood of Tenants from starting all their Jobs at once. Tenants are known by their ids. */
export class JobSlots {
  readonly #wake: (id: string) => void;
  readonly #running = new Set<string>();
  readonly #waiting = new Set<string>();

  constructor(wake: (id: string) => void) {
    this.#wake = wake;
  }

  /** If there is no free slot, the Tenant is woken when it has been given one. */
  take(id: string): boolean {
    if (this.#running.size < MAX_RUNNING_JOBS) this.#running.add(id);
    if (!this.#running.has(id)) this.#waiting.add(id);
    return this.#running.has(id);
  }

  /** For a Job that is running already. */
  occupy(id: string): void {
    this.#running.add(id);
  }

  release(id: string): void {
    this.#waiting.delete(id);
    this.#running.delete(id);
    const [next] = this.#waiting;
    if (next === undefined || this.#running.size >= MAX_RUNNING_JOBS) return;
    this.#waiting.delete(next);
    this.#running.add(next);
    this.#wake(next);
  }
}
