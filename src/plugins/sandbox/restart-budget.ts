import { LRUCache } from 'lru-cache';
import { RunnerFailure } from '../runner/runner.ts';

const MAX_FAILURES = 5;
const WINDOW_MS = 30_000;
const MAX_TENANTS = 10_000;

/** Keeps a plugin that always fails from spending the machine on starting processes. Each tenant has its own. */
export class RestartBudget {
  readonly #failedAt = new LRUCache<string, number[]>({ max: MAX_TENANTS });

  spend(tenant: string | undefined, now = performance.now()): void {
    const earlier = this.#failedAt.get(tenant ?? '') ?? [];
    this.#failedAt.set(tenant ?? '', [...earlier, now].slice(-MAX_FAILURES));
  }

  /** Throws if no sandbox may be started now. */
  check(tenant: string | undefined, now = performance.now()): void {
    const oldest = this.#failedAt.get(tenant ?? '')?.at(-MAX_FAILURES) ?? -Infinity;
    const seconds = Math.ceil((oldest + WINDOW_MS - now) / 1000);
    if (seconds <= 0) return;
    throw new RunnerFailure(
      'unavailable',
      `The plugin's sandbox failed ${MAX_FAILURES} times in ${WINDOW_MS / 1000} seconds. Try again in ${seconds}.`,
    );
  }
}
