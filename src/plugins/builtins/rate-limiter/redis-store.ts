import type { Logger } from 'pino';
import { z } from 'zod';
import { keySegment } from './budgets.ts';
import { borrowRedis, type RedisSettings } from './redis-pool.ts';
import type { Algorithm, Budget, Clock, Decision, Outcome, Store } from './store.ts';

export interface RedisStoreOptions {
  connection: RedisSettings;
  algorithm: Algorithm;
  prefix: string;
  pluginName: string;
  logger: Logger;
  /** Default: the Redis server's, which is one clock for all gateways. */
  clock?: Clock;
}

const replySchema = z.tuple([z.number(), z.array(z.tuple([z.number(), z.number(), z.number()]))]);

/** Resolves after one bounded attempt to connect, whether or not it worked. */
export async function redisStore(options: RedisStoreOptions): Promise<Store> {
  const { connection, algorithm, prefix, clock } = options;
  const plugin = keySegment(options.pluginName);
  const { client, outage, release } = await borrowRedis(connection, options.logger);

  async function take(tenant: string | undefined, budgets: readonly Budget[]): Promise<Outcome> {
    if (client.status !== 'ready') return outage.begin(new Error('There is no connection.'));

    // Redis Cluster places a key by the part in braces, so all budgets of a call are on one node.
    const scope = `${prefix}:{${plugin}:${tenant === undefined ? '' : keySegment(tenant)}}:${algorithm}`;
    const keys = budgets.map(({ key, rate }) => `${scope}:${key}:${rate.windowMs / 1000}`);
    const rates = budgets.flatMap(({ rate }) => [rate.count, rate.windowMs]);
    try {
      const decision = decisionOf(
        await client[algorithm](keys.length, ...keys, clock?.() ?? '', ...rates),
        budgets,
      );
      outage.end();
      return decision;
    } catch (error) {
      return outage.begin(error);
    }
  }

  return { take, close: release };
}

function decisionOf(reply: unknown, budgets: readonly Budget[]): Decision {
  const [allowed, rows] = replySchema.parse(reply);
  const readings = rows.map(([remaining, resetMs, waitMs], index) => {
    return { limit: budgets[index]?.rate.count ?? 0, remaining, resetMs, waitMs };
  });
  return { allowed: allowed === 1, readings };
}
