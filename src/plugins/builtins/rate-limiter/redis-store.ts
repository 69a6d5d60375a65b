import { once } from 'node:events';
import type { Logger } from 'pino';
import { z } from 'zod';
import { messageOf } from '../../../api/errors.ts';
import { keySegment } from './budgets.ts';
import { createRedisClient, type RedisConnection } from './redis-client.ts';
import { scriptOf } from './redis-scripts.ts';
import type { Algorithm, Budget, Clock, Decision, Outcome, Store } from './store.ts';

export interface RedisStoreOptions {
  connection: RedisConnection;
  algorithm: Algorithm;
  prefix: string;
  pluginName: string;
  logger: Logger;
  /** Default: the Redis server's, which is one clock for all gateways. */
  clock?: Clock;
}

interface Scripted {
  take(keyCount: number, ...keysAndArguments: (string | number)[]): Promise<unknown>;
}

const replySchema = z.tuple([z.number(), z.array(z.tuple([z.number(), z.number(), z.number()]))]);

/** Resolves after one bounded attempt to connect, whether or not it worked. */
export async function redisStore(options: RedisStoreOptions): Promise<Store> {
  const { connection, algorithm, prefix, clock } = options;
  const plugin = keySegment(options.pluginName);
  const outage = outageLog(options.logger);

  const client = createRedisClient(connection);
  client.on('error', outage.begin);
  client.defineCommand('take', { lua: scriptOf(algorithm) });
  const scripted = client as unknown as Scripted;
  await once(client, 'ready', { signal: AbortSignal.timeout(connection.timeoutMs) }).catch(outage.begin);

  async function take(tenant: string | undefined, budgets: readonly Budget[]): Promise<Outcome> {
    if (client.status !== 'ready') return outage.begin(new Error('There is no connection.'));

    // Redis Cluster places a key by the part in braces, so all budgets of a call are on one node.
    const scope = `${prefix}:{${plugin}:${tenant === undefined ? '' : keySegment(tenant)}}:${algorithm}`;
    const keys = budgets.map(({ key, rate }) => `${scope}:${key}:${rate.windowMs / 1000}`);
    const rates = budgets.flatMap(({ rate }) => [rate.count, rate.windowMs]);
    try {
      const decision = decisionOf(
        await scripted.take(keys.length, ...keys, clock?.() ?? '', ...rates),
        budgets,
      );
      outage.end();
      return decision;
    } catch (error) {
      return outage.begin(error);
    }
  }

  return { take, close: () => client.disconnect() };
}

function decisionOf(reply: unknown, budgets: readonly Budget[]): Decision {
  const [allowed, rows] = replySchema.parse(reply);
  const readings = rows.map(([remaining, resetMs, waitMs], index) => {
    return { limit: budgets[index]?.rate.count ?? 0, remaining, resetMs, waitMs };
  });
  return { allowed: allowed === 1, readings };
}

/** Logs an outage when it begins and ends, not on every call. */
function outageLog(logger: Logger): { begin: (error: unknown) => 'away'; end: () => void } {
  let isAway = false;
  return {
    begin(error) {
      if (!isAway) logger.error({ reason: reasonOf(error) }, 'The rate limiter cannot use Redis.');
      isAway = true;
      return 'away';
    },
    end() {
      if (isAway) logger.info('The rate limiter is using Redis again.');
      isAway = false;
    },
  };
}

// The error itself holds the command's arguments, which may be a password.
function reasonOf(error: unknown): string {
  if (error instanceof AggregateError) return reasonOf(error.errors[0]);
  const message = messageOf(error);
  return message.startsWith('MOVED ') ? 'This is a Redis Cluster. Set redis_cluster to true.' : message;
}
