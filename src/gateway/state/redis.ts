import { once } from 'node:events';
import type { Cluster, Redis } from 'ioredis';
import type { Logger } from 'pino';
import { ignore } from '../../mcp/client/channel.ts';
import { parseRedisUrl, REDIS_URL_ADVICE } from '../../net/redis/address.ts';
import type { BusLink } from './bus.ts';

const TIMEOUT_MS = 2000;

/** The gateway's two connections to Redis. While it is away they fail at once, and reconnect by themselves. */
export interface RedisLink extends BusLink {
  commands: Redis | Cluster;
  /** Resolves after one bounded attempt. The subscription is made again after every outage. */
  listen(channel: string, onMessage: (text: string) => void): Promise<void>;
  close(): void;
}

export async function openRedisLink(url: string, logger: Logger): Promise<RedisLink> {
  const address = parseRedisUrl(url);
  if (!address) throw new Error(`The Secret in redis.urlFrom holds no usable URL. ${REDIS_URL_ADVICE}`);
  const { createRedisClient } = await import('../../net/redis/client.ts');
  const connection = {
    address,
    tls: address.secure ? {} : undefined,
    cluster: false,
    timeoutMs: TIMEOUT_MS,
    policy: {},
  };
  const commands = createRedisClient(connection);
  const subscriber = createRedisClient(connection).on('error', ignore);

  let isAway = false;
  commands.on('ready', () => (isAway = false));
  commands.on('error', (error: Error) => {
    if (!isAway)
      logger.warn({ reason: error.message }, 'Redis is away, so each replica keeps its own MCP state');
    isAway = true;
  });
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  await Promise.allSettled([commands, subscriber].map((client) => once(client, 'ready', { signal })));

  return {
    commands,
    publish: (channel, text) => commands.publish(channel, text),
    async listen(channel, onMessage) {
      const subscribe = (): Promise<unknown> => subscriber.subscribe(channel).catch(ignore);
      subscriber.on('message', (_channel: string, text: string) => onMessage(text));
      subscriber.on('ready', () => void subscribe());
      await subscribe();
    },
    close() {
      commands.disconnect();
      subscriber.disconnect();
    },
  };
}
