import { once } from 'node:events';
import type { Logger } from 'pino';
import { messageOf } from '../../../util/errors.ts';
import { tlsConnectOptions, type TlsMaterial } from '../../../net/tls.ts';
import type { RedisAddress } from '../../../net/redis/address.ts';
import { createRedisClient } from '../../../net/redis/client.ts';
import { Reusable } from '../../../util/reusable.ts';
import { scriptOf } from './redis-scripts.ts';
import { ALGORITHMS, type Algorithm } from './store.ts';

/** Limiters share a connection only if all of these are equal. */
export interface RedisSettings {
  address: RedisAddress;
  tls: TlsMaterial | undefined;
  cluster: boolean;
  timeoutMs: number;
  allowLoopback: boolean;
}

type Script = (keyCount: number, ...keysAndArguments: (string | number)[]) => Promise<unknown>;

interface Connection {
  client: ReturnType<typeof createRedisClient> & Record<Algorithm, Script>;
  outage: OutageLog;
  firstAttempt: Promise<unknown>;
}

interface OutageLog {
  begin: (error: unknown) => 'away';
  end: () => void;
}

/** A reload waits for the first attempt. */
const MAX_FIRST_ATTEMPT_MS = 5000;

// Each tenant's override is a limiter of its own, and thousands of them must not mean thousands of sockets.
const pool = new Reusable();

export async function borrowRedis(
  settings: RedisSettings,
  logger: Logger,
): Promise<Connection & { release: () => void }> {
  const leases = pool.leases();
  const connection = leases.take(
    'redis',
    settings,
    () => connect(settings, logger),
    ({ client }) => client.disconnect(),
  );
  await connection.firstAttempt;
  return { ...connection, release: () => void leases.release() };
}

function connect({ tls, allowLoopback, ...settings }: RedisSettings, logger: Logger): Connection {
  const client = createRedisClient({
    ...settings,
    tls: tls && tlsConnectOptions(tls),
    policy: { allowLoopback },
  });
  const outage = outageLog(logger);
  client.on('error', outage.begin);
  for (const algorithm of ALGORITHMS) client.defineCommand(algorithm, { lua: scriptOf(algorithm) });

  const signal = AbortSignal.timeout(Math.min(settings.timeoutMs, MAX_FIRST_ATTEMPT_MS));
  const firstAttempt = once(client, 'ready', { signal }).catch(outage.begin);
  return { client: client as Connection['client'], outage, firstAttempt };
}

/** Logs an outage when it begins and ends, not on every call. */
function outageLog(logger: Logger): OutageLog {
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
