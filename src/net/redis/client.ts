import { connect as connectTcp, isIP, Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import { AbstractConnector, Cluster, Redis, type RedisOptions } from 'ioredis';
import { guardedLookup, refusalOf, type AddressPolicy } from '../address-guard.ts';
import type { RedisAddress } from './address.ts';

export interface RedisConnection {
  address: RedisAddress;
  tls: ConnectionOptions | undefined;
  cluster: boolean;
  timeoutMs: number;
  policy: AddressPolicy;
}

const DISCONNECT_TIMEOUT_MS = 100;

function reconnectDelayMs(attempt: number): number {
  return Math.min(attempt * 100, 1000);
}

/** A client that reconnects for ever, and meanwhile fails commands instead of holding them. */
export function createRedisClient(connection: RedisConnection): Redis | Cluster {
  const { address, tls, timeoutMs, policy } = connection;
  const { host, port, db, username, password } = address;
  const options = {
    username,
    password,
    tls,
    Connector: guardedConnector(policy, tls),
    connectTimeout: timeoutMs,
    commandTimeout: timeoutMs,
    // Drops a silent connection, so that only the first calls of an outage wait.
    socketTimeout: timeoutMs,
    maxRetriesPerRequest: 0,
    // The first sending may have been charged.
    autoResendUnfulfilledCommands: false,
    // After a failover, the name leads to the new primary.
    reconnectOnError: (error) => error.message.includes('READONLY'),
  } satisfies RedisOptions;

  if (!connection.cluster) {
    return new Redis({
      ...options,
      host,
      port,
      db,
      enableOfflineQueue: false,
      retryStrategy: reconnectDelayMs,
    });
  }
  return new Cluster([{ host, port }], {
    redisOptions: options,
    enableOfflineQueue: false,
    clusterRetryStrategy: reconnectDelayMs,
    slotsRefreshTimeout: timeoutMs,
    maxRedirections: 2,
    // The connector resolves names, and TLS needs them.
    dnsLookup: (name, callback) => callback(null, name),
  });
}

/** Checks every address that is connected to, including those that a cluster announces. */
function guardedConnector(policy: AddressPolicy, tls?: ConnectionOptions): RedisOptions['Connector'] {
  const lookup = guardedLookup(policy);

  return class extends AbstractConnector {
    readonly #options: RedisOptions;

    constructor(options: unknown) {
      super(DISCONNECT_TIMEOUT_MS);
      this.#options = options as RedisOptions;
    }

    // A rejection would end the client for good, so a refusal is a socket that has already failed.
    connect(): Promise<Socket> {
      const { host = '', port = 0 } = this.#options;
      const target = { host, port, lookup };
      this.firstError = refusalOf(host || 'localhost', policy);
      if (this.firstError) this.stream = new Socket().destroy();
      else if (tls)
        this.stream = connectTls({ ...target, servername: isIP(host) ? undefined : host, ...tls });
      else this.stream = connectTcp(target);

      this.stream.once('error', (error: Error) => (this.firstError = error));
      return Promise.resolve(this.stream);
    }
  };
}
