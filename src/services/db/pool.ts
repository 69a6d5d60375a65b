import type { Client } from 'pg';
import type { DatabaseLogin } from '../../api/database-address.ts';
import { Counter } from '../../util/counter.ts';
import { ServiceError } from '../contract.ts';
import { connect } from './connect.ts';

const IDLE_MS = 30_000;
const END_TIMEOUT_MS = 1000;
const MAX_WAITING_PER_TENANT = 1000;

export interface PoolLimits {
  maxConnections: number;
  maxConnectionsPerTenant: number;
  timeoutSeconds: number;
}

export interface Lease {
  client: Client;
  /** Call it once. A connection that is not clean is closed. */
  release(isClean: boolean): void;
}

interface Waiter {
  login: DatabaseLogin;
  limits: PoolLimits;
  /** Its turn has come. */
  serve(lease: Promise<Lease>): void;
}

interface Idle {
  client: Client;
  login: DatabaseLogin;
  timer: NodeJS.Timeout;
  drop: () => void;
}

function isSameLogin(a: DatabaseLogin, b: DatabaseLogin): boolean {
  return (
    a.user === b.user && a.password === b.password && JSON.stringify(a.address) === JSON.stringify(b.address)
  );
}

async function end(client: Client): Promise<void> {
  const timer = setTimeout(() => client.connection.stream.destroy(), END_TIMEOUT_MS);
  await client.end();
  clearTimeout(timer);
}

/**
 * One budget of connections for all tenants. A connection is only ever used under the login that opened it, so
 * when the budget is spent, the longest idle one is closed to make room. Tenants that wait take turns.
 */
export class Pool {
  /** Every connection, from when it starts to open until it has closed. */
  #size = 0;
  /** The longest idle comes first. */
  readonly #idle = new Set<Idle>();
  /** By the login's name. The tenant whose turn is next comes first. */
  readonly #waiting = new Map<string, Set<Waiter>>();
  readonly #busy = new Counter<string>();
  #isClosed = false;

  async acquire(login: DatabaseLogin, limits: PoolLimits): Promise<Lease> {
    const queue = this.#waiting.get(login.user) ?? new Set();
    if (this.#isClosed) throw new ServiceError('unavailable', 'The gateway is stopping.');
    if (queue.size >= MAX_WAITING_PER_TENANT) {
      throw new ServiceError('unavailable', 'Too many queries are waiting for a connection.');
    }

    const { promise, resolve, reject } = Promise.withResolvers<Lease>();
    const waiter: Waiter = {
      login,
      limits,
      serve(lease) {
        clearTimeout(timer);
        resolve(lease);
      },
    };
    const timer = setTimeout(() => {
      queue.delete(waiter);
      if (queue.size === 0) this.#waiting.delete(login.user);
      reject(new ServiceError('unavailable', `No connection came free in ${limits.timeoutSeconds} s.`));
    }, limits.timeoutSeconds * 1000);
    this.#waiting.set(login.user, queue.add(waiter));
    this.#dispatch();
    return promise;
  }

  /** Connections that are in use close when they are released. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#idle].map((idle) => this.#discard(this.#takeIdle(idle))));
  }

  #dispatch(): void {
    // A tenant that is served moves to the end, where this loop meets it again.
    for (const [user, queue] of this.#waiting) {
      const [waiter] = queue;
      if (waiter === undefined || this.#busy.of(user) >= waiter.limits.maxConnectionsPerTenant) continue;
      const client = this.#connectionFor(waiter);
      if (client === undefined) return;

      queue.delete(waiter);
      this.#waiting.delete(user);
      if (queue.size > 0) this.#waiting.set(user, queue);
      waiter.serve(this.#lease(waiter, client));
    }
  }

  #connectionFor({ login, limits }: Waiter): Promise<Client> | undefined {
    const idle = [...this.#idle];
    const own = idle.findLast((each) => isSameLogin(each.login, login));
    if (own !== undefined) return Promise.resolve(this.#takeIdle(own));
    if (this.#size < limits.maxConnections) {
      this.#size += 1;
      return connect(login);
    }
    const [oldest] = idle;
    return oldest && end(this.#takeIdle(oldest)).then(() => connect(login));
  }

  async #lease({ login, limits }: Waiter, opening: Promise<Client>): Promise<Lease> {
    this.#busy.add(login.user, 1);
    const client = await opening.catch((error: unknown) => {
      this.#size -= 1;
      this.#busy.add(login.user, -1);
      this.#dispatch();
      throw error;
    });
    const release = (isClean: boolean): void => {
      this.#busy.add(login.user, -1);
      if (isClean && !this.#isClosed && this.#size <= limits.maxConnections) this.#keep(client, login);
      else void this.#discard(client);
      this.#dispatch();
    };
    return { client, release };
  }

  #keep(client: Client, login: DatabaseLogin): void {
    const drop = (): void => void this.#discard(this.#takeIdle(idle));
    const idle = { client, login, drop, timer: setTimeout(drop, IDLE_MS).unref() };
    this.#idle.add(idle);
    client.once('error', drop);
  }

  #takeIdle(idle: Idle): Client {
    this.#idle.delete(idle);
    clearTimeout(idle.timer);
    idle.client.off('error', idle.drop);
    return idle.client;
  }

  async #discard(client: Client): Promise<void> {
    await end(client);
    this.#size -= 1;
    this.#dispatch();
  }
}
