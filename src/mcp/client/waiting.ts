import { setTimeout as sleep } from 'node:timers/promises';
import type { Signal } from '../../util/signal.ts';
import { ignore } from './channel.ts';

/** Stops waiting when `signal` aborts, and lets the work go on for others. */
export function unlessAborted<Value>(work: Promise<Value>, signal: Signal | undefined): Promise<Value> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal.reason);
    if (signal.aborted) stop();
    signal.addEventListener('abort', stop);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', stop));
  });
}

/** Waits for `work` to end, either way, but no longer than `limitMs`. */
export function waitAtMost(work: Promise<unknown>, limitMs: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, limitMs);
    void work.catch(ignore).then(() => resolve(clearTimeout(timer)));
  });
}

const FIRST_DELAY_MS = 250;
const LONGEST_DELAY_MS = 5000;

/** A delay that doubles with each failure, and that differs from replica to replica. */
export function backoffMs(failures: number, longestMs = LONGEST_DELAY_MS): number {
  return Math.min(FIRST_DELAY_MS * 2 ** failures, longestMs) * (0.5 + Math.random() / 2);
}

const STEADY_MS = 30_000;

/** Opens a stream again each time that it ends or fails, until `run` gives false or `signal` aborts. */
export async function keepOpen(run: () => Promise<boolean>, signal: AbortSignal): Promise<void> {
  for (let failures = 0; !signal.aborted; failures++) {
    const openedAt = Date.now();
    if (!(await run().catch(() => true))) return;
    if (Date.now() - openedAt > STEADY_MS) failures = 0;
    await sleep(backoffMs(failures, STEADY_MS), undefined, { signal, ref: false }).catch(ignore);
  }
}
