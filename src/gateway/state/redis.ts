import { once } from 'node:events';
import type { Logger } from 'pino';
import { secretValue, type GatewayEntry } from '../../api/config.ts';
import { ignore } from '../../mcp/client/channel.ts';
import { parseRedisUrl, REDIS_URL_ADVICE, type RedisAddress } from '../../net/redis/address.ts';
import { ServiceError } from '../../services/contract.ts';
import type { RedisClient, ServiceRedis } from '../../services/redis.ts';
import { messageOf } from '../../util/errors.ts';
import { callClose, type Leases } from '../../util/reusable.ts';
import type { BusLink } from './bus.ts';

const TIMEOUT_MS = 2000;

/** Undefined for a Gateway without `spec.redis`. Connects to nothing yet, and throws if the URL cannot be used. */
export function leaseRedis(
  { spec, secret }: GatewayEntry,
  leases: Leases,
  logger: Logger,
): RedisProvider | undefined {
  if (spec.redis === undefined) return undefined;
  const url = secretValue(secret, spec.redis.urlFrom);
  return leases.take('redis', url, () => new RedisProvider(url, logger), callClose);
}

/**
 * A process's connections to `spec.redis`: one for commands and one for the bus, each made on first use.
 * While Redis is away they fail at once, and reconnect by themselves.
 */
export class RedisProvider implements ServiceRedis, BusLink {
  /** When the bus was last subscribed to, so no later message has been missed. Infinity while it is not. */
  listeningSince = Infinity;
  isClosed = false;
  readonly #address: RedisAddress;
  readonly #logger: Logger;
  #commands: Promise<RedisClient> | undefined;
  #subscriber: Promise<RedisClient> | undefined;
  #isAway = false;

  constructor(url: string, logger: Logger) {
    const address = parseRedisUrl(url);
    if (!address) throw new Error(`The Secret in redis.urlFrom holds no usable URL. ${REDIS_URL_ADVICE}`);
    this.#address = address;
    this.#logger = logger;
  }

  async run<Result>(command: (client: RedisClient) => Promise<Result>): Promise<Result> {
    if (this.isClosed) throw new ServiceError('unavailable', 'The connection to Redis has been closed.');
    try {
      const result = await command(await (this.#commands ??= this.#connect()));
      this.#isAway = false;
      return result;
    } catch (error) {
      if (error instanceof ServiceError) throw error;
      this.#noteOutage(error);
      throw new ServiceError('unavailable', 'Redis cannot be used at the moment.');
    }
  }

  publish(channel: string, text: string): Promise<number> {
    return this.run((client) => client.publish(channel, text));
  }

  /** Replaces any earlier subscription, and makes this one again after every outage. Resolves after one bounded attempt. */
  async listen(channel: string, onMessage: (text: string) => void): Promise<void> {
    (await this.#subscriber)?.removeAllListeners('close').disconnect();
    this.listeningSince = Infinity;
    this.#subscriber = this.#connect();
    const [subscriber] = await Promise.all([this.#subscriber, (this.#commands ??= this.#connect())]);
    const subscribe = (): Promise<unknown> =>
      subscriber.subscribe(channel).then(() => (this.listeningSince = Date.now()), ignore);
    subscriber.on('message', (_channel: string, text: string) => onMessage(text));
    subscriber.on('ready', () => void subscribe());
    subscriber.on('close', () => (this.listeningSince = Infinity));
    await subscribe();
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const client of [this.#commands, this.#subscriber]) (await client)?.disconnect();
  }

  async #connect(): Promise<RedisClient> {
    const { createRedisClient } = await import('../../net/redis/client.ts');
    const address = this.#address;
    const tls = address.secure ? {} : undefined;
    const client = createRedisClient({ address, tls, cluster: false, timeoutMs: TIMEOUT_MS, policy: {} });
    client.on('error', (error) => this.#noteOutage(error));
    client.on('ready', () => (this.#isAway = false));
    await once(client, 'ready', { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(ignore);
    return client;
  }

  #noteOutage(error: unknown): void {
    if (!this.#isAway) {
      const effect = 'each replica keeps its own MCP state, and the cache and the scheduler fail';
      this.#logger.warn({ reason: messageOf(error) }, `Redis is away, so ${effect}`);
    }
    this.#isAway = true;
  }
}
