import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Logger } from 'pino';
import { programFile } from '../../util/installation.ts';
import type { Answer, Fault, Operation, Value } from './sqlite-thread.ts';
import { wordsIn, type Store } from './store.ts';

const FILE_NAME = 'state.db';
/** A thread takes several megabytes, so one with a file behind it ends when it has had no work for this long. */
const IDLE_MS = 60_000;

const ADVICE: Record<Fault, string> = {
  damaged:
    'is damaged. Restore or delete it. Without it, sessions that were ended work again, and labels and approvals are lost',
  newer: 'was written by a newer Hookgate. Upgrade, or use another state folder',
  full: 'is full, or its disk is. Free some space, or set spec.redis',
  busy: 'is locked by another process. Stop that process, or use another state folder',
  unwritable: 'cannot be written. Let this user write to it and its folder, or use another state folder',
};

interface Thread {
  worker: Worker;
  waiting: Map<number, PromiseWithResolvers<Answer>>;
}

/** The store that needs no server: a SQLite file in `folder`, or without one, this process's memory. */
export class EmbeddedStore implements Store {
  readonly #file: string | undefined;
  readonly #logger: Logger;
  #thread: Thread | undefined;
  #idle: NodeJS.Timeout | undefined;
  #lastId = 0;
  #loggedFault: Fault | undefined;

  constructor(folder: string | undefined, logger: Logger) {
    this.#file = folder === undefined ? undefined : join(folder, FILE_NAME);
    this.#logger = logger;
  }

  async get(key: string): Promise<string | undefined> {
    // Until something has been written, no thread is needed.
    if (this.#thread === undefined && (this.#file === undefined || !existsSync(this.#file))) return undefined;
    const value = await this.#perform({ type: 'get', key });
    return typeof value === 'string' ? value : undefined;
  }

  async set(key: string, next: string, ttlMs: number): Promise<void> {
    await this.#perform({ type: 'set', key, next, ttlMs });
  }

  async swap(
    key: string,
    expected: string | undefined,
    next: string | undefined,
    ttlMs: number,
  ): Promise<boolean> {
    return (await this.#perform({ type: 'swap', key, expected, next, ttlMs })) === true;
  }

  async addWords(key: string, words: readonly string[], ttlMs: number): Promise<string[]> {
    return wordsIn(await this.#perform({ type: 'addWords', key, words, ttlMs }));
  }

  async delete(key: string): Promise<void> {
    await this.#perform({ type: 'set', key, next: undefined, ttlMs: 0 });
  }

  async deleteAll(prefix: string): Promise<void> {
    await this.#perform({ type: 'deleteAll', prefix });
  }

  /** Ends the thread once it has answered. A later operation starts another. */
  async close(): Promise<void> {
    const thread = this.#thread;
    this.#thread = undefined;
    clearTimeout(this.#idle);
    if (thread === undefined) return;
    await Promise.all(thread.waiting.values().map(({ promise }) => promise));
    await thread.worker.terminate();
  }

  async #perform(operation: Operation): Promise<Value> {
    const { worker, waiting } = (this.#thread ??= this.#start());
    const id = ++this.#lastId;
    const answered = Promise.withResolvers<Answer>();
    waiting.set(id, answered);
    worker.ref();
    worker.postMessage({ ...operation, id });
    clearTimeout(this.#idle);
    if (this.#file !== undefined) this.#idle = setTimeout(() => void this.close(), IDLE_MS).unref();

    const answer = await answered.promise;
    if ('fault' in answer) throw this.#errorFor(answer.fault, answer.reason);
    if (operation.type !== 'get') this.#loggedFault = undefined;
    return answer.value;
  }

  #start(): Thread {
    // Some releases of Node 24 warn that node:sqlite is experimental.
    const execArgv = ['--disable-warning=ExperimentalWarning'];
    const worker = new Worker(programFile('sqlite'), { workerData: this.#file, env: {}, execArgv });
    const thread: Thread = { worker, waiting: new Map() };
    worker.on('message', (answer: Answer & { id: number }) => {
      thread.waiting.get(answer.id)?.resolve(answer);
      thread.waiting.delete(answer.id);
      if (thread.waiting.size === 0) worker.unref();
    });
    worker.on('error', ({ message: reason }: Error) => {
      if (this.#thread === thread) this.#thread = undefined;
      for (const { resolve } of thread.waiting.values()) resolve({ fault: 'unwritable', reason });
    });
    return thread;
  }

  #errorFor(fault: Fault, reason: string): Error {
    const message = `The shared state in ${this.#file ?? 'memory'} ${ADVICE[fault]}.`;
    if (fault !== this.#loggedFault) this.#logger.error({ reason }, message);
    this.#loggedFault = fault;
    return new Error(message);
  }
}
