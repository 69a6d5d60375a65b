import { once } from 'node:events';
import type { Cluster, Redis } from 'ioredis';
import type { Logger } from 'pino';
import { messageOf } from '../util/errors.ts';
import { parseRedisUrl, REDIS_URL_ADVICE, type RedisAddress } from '../net/redis/address.ts';
import { ServiceError } from './contract.ts';

const TIMEOUT_MS = 2000;

type Client = Redis | Cluster;

/** The Gateway's Redis, connected on first use. While it is away, commands fail at once. */
export class ServiceRedis {
  readonly url: string;
  readonly #address: RedisAddress;
  readonly #logger: Logger;
  #client: Promise<Client> | undefined;
  #isAway = false;
  #isClosed = false;

  constructor(url: string, logger: Logger) {
    const address = parseRedisUrl(url);
    if (!address) throw new Error(`The Secret in redis.urlFrom holds no usable URL. ${REDIS_URL_ADVICE}`);
    this.url = url;
    this.#address = address;
    this.#logger = logger;
  }

  async run<Result>(command: (client: Client) => Promise<Result>): Promise<Result> {
    if (this.#isClosed) throw new ServiceError('unavailable', 'The connection to Redis has been closed.');
    try {
      const result = await command(await (this.#client ??= this.#connect()));
      this.#isAway = false;
      return result;
    } catch (error) {
      if (error instanceof ServiceError) throw error;
      this.#noteOutage(error);
      throw new ServiceError('unavailable', 'Redis cannot be used at the moment.');
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    (await this.#client)?.disconnect();
  }

  async #connect(): Promise<Client> {
    const { createRedisClient } = await import('../net/redis/client.ts');
    const address = this.#address;
    const tls = address.secure ? {} : undefined;
    const client = createRedisClient({ address, tls, cluster: false, timeoutMs: TIMEOUT_MS, policy: {} });
    client.on('error', (error) => this.#noteOutage(error));
    await Promise.allSettled([once(client, 'ready', { signal: AbortSignal.timeout(TIMEOUT_MS) })]);
    return client;
  }

  #noteOutage(error: unknown): void {
    if (!this.#isAway)
      this.#logger.warn({ reason: messageOf(error) }, 'the cache and the scheduler lost Redis');
    this.#isAway = true;
  }
}
