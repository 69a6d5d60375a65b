import type { Signal } from '../../util/signal.ts';
import type { Limits } from './options.ts';

export interface Pooled {
  /** False once it must not be used again. */
  readonly isUsable: boolean;
  close(): Promise<void>;
}

/** Lends out connections that carry one call at a time. */
export class Pool<Connection extends Pooled> {
  readonly #open: () => Connection;
  readonly #limit: number;
  readonly #all = new Set<Connection>();
  readonly #idle: Connection[] = [];
  readonly #waiting = new Set<() => void>();
  #lent = 0;

  constructor(open: () => Connection, { maxConnections }: Pick<Limits, 'maxConnections'>) {
    this.#open = open;
    this.#limit = maxConnections;
  }

  async use<Value>(signal: Signal, work: (connection: Connection) => Promise<Value>): Promise<Value> {
    signal.throwIfAborted();
    if (this.#lent < this.#limit) this.#lent++;
    else await this.#turn(signal);

    let connection: Connection | undefined;
    try {
      connection = this.#take();
      return await work(connection);
    } finally {
      if (connection) this.#idle.push(connection);
      const [next] = this.#waiting;
      if (next) next();
      else this.#lent--;
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#all].map((connection) => connection.close()));
  }

  /** Takes the one that has been idle longest, which spreads calls over the replicas. */
  #take(): Connection {
    for (let idle = this.#idle.shift(); idle; idle = this.#idle.shift()) {
      if (idle.isUsable) return idle;
      this.#all.delete(idle);
      void idle.close();
    }
    const opened = this.#open();
    this.#all.add(opened);
    return opened;
  }

  #turn(signal: Signal): Promise<void> {
    return new Promise((resolve, reject) => {
      const proceed = (): void => {
        this.#waiting.delete(proceed);
        signal.removeEventListener('abort', giveUp);
        resolve();
      };
      const giveUp = (): void => {
        this.#waiting.delete(proceed);
        reject(signal.reason);
      };
      this.#waiting.add(proceed);
      signal.addEventListener('abort', giveUp);
    });
  }
}
