import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { programFile } from '../../../util/installation.ts';
import type { JqAnswer, JqJob } from './jq-worker.ts';

const MAX_WORKERS = 2;
const MAX_RUN_MS = 5000;
const IDLE_MS = 60_000;

interface Waiter {
  program: string;
  start(): void;
}

/**
 * Runs jq off the main thread, where a run can be stopped. A program has one worker at a time, so that one
 * which never ends leaves the others served.
 */
export class JqPool {
  readonly #running = new Set<string>();
  readonly #waiting = new Set<Waiter>();
  /** Each has a timer that ends it, to free its memory. */
  readonly #idle = new Map<Worker, NodeJS.Timeout>();
  #isClosed = false;

  /** It rejects only if `signal` aborts, or if jq cannot be started. */
  async run(job: JqJob, signal: AbortSignal): Promise<JqAnswer> {
    await this.#turnOf(job.program, signal);
    try {
      const worker = this.#takeIdle() ?? (await startWorker());
      return await this.#runOn(worker, job, signal);
    } finally {
      this.#running.delete(job.program);
      this.#startWaiting();
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (let worker = this.#takeIdle(); worker; worker = this.#takeIdle()) await worker.terminate();
  }

  async #runOn(worker: Worker, job: JqJob, signal: AbortSignal): Promise<JqAnswer> {
    const tooLong = new AbortController();
    const timer = setTimeout(() => tooLong.abort(), MAX_RUN_MS);
    try {
      worker.postMessage(job);
      const [answer] = (await once(worker, 'message', {
        signal: AbortSignal.any([signal, tooLong.signal]),
      })) as [JqAnswer];
      this.#putBack(worker);
      return answer;
    } catch {
      await worker.terminate();
      signal.throwIfAborted();
      return { error: 'It ran out of time or memory.' };
    } finally {
      clearTimeout(timer);
    }
  }

  #turnOf(program: string, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiting.delete(waiter);
        reject(signal.reason);
      };
      const start = (): void => {
        signal.removeEventListener('abort', leave);
        resolve();
      };
      const waiter = { program, start };
      signal.addEventListener('abort', leave, { once: true });
      this.#waiting.add(waiter);
      this.#startWaiting();
    });
  }

  #startWaiting(): void {
    for (const waiter of this.#waiting) {
      if (this.#running.size >= MAX_WORKERS) return;
      if (this.#running.has(waiter.program)) continue;
      this.#waiting.delete(waiter);
      this.#running.add(waiter.program);
      waiter.start();
    }
  }

  #takeIdle(): Worker | undefined {
    const [worker] = this.#idle.keys();
    if (worker === undefined) return undefined;
    clearTimeout(this.#idle.get(worker));
    this.#idle.delete(worker);
    return worker;
  }

  #putBack(worker: Worker): void {
    const dismiss = (): void => {
      this.#idle.delete(worker);
      void worker.terminate();
    };
    if (this.#isClosed) dismiss();
    else this.#idle.set(worker, setTimeout(dismiss, IDLE_MS).unref());
  }
}

async function startWorker(): Promise<Worker> {
  // Its own output is kept apart, since what jq prints as it dies may quote a reply.
  const worker = new Worker(programFile('jq'), { env: {}, execArgv: [], stdout: true, stderr: true });
  // Each run has its own error listener. An error that comes after a run was given up must not end the process.
  worker.on('error', () => undefined);
  await once(worker, 'message');
  return worker;
}
