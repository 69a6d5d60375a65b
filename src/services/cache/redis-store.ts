import { z } from 'zod';
import { globMatcher } from '../../util/glob.ts';
import type { Owner } from '../directory.ts';
import type { ServiceRedis } from '../redis.ts';
import type { CacheStore } from './cache.ts';

const SCAN_STEP = 1000;

const INCREMENT = `
local text = redis.call('GET', KEYS[1])
if text and not text:match('^%-?%d+$') then return false end
if math.abs(tonumber(text or '0') + tonumber(ARGV[1])) > ${Number.MAX_SAFE_INTEGER} then return false end
redis.call('INCRBY', KEYS[1], ARGV[1])
if not text and ARGV[2] ~= '0' then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
return redis.call('GET', KEYS[1])`;

export function redisCacheStore(redis: ServiceRedis, keyPrefix: string): CacheStore {
  const keyOf = ({ tenant, plugin }: Owner, key: string): string =>
    `${keyPrefix}:cache:${tenant}:${plugin}:${key}`;

  return {
    get: async (owner, key) => (await redis.run((client) => client.get(keyOf(owner, key)))) ?? undefined,
    async set(owner, key, text, ttlMs) {
      const name = keyOf(owner, key);
      await redis.run((client) => (ttlMs > 0 ? client.set(name, text, 'PX', ttlMs) : client.set(name, text)));
    },
    delete: (owner, keys) => redis.run((client) => client.unlink(keys.map((key) => keyOf(owner, key)))),
    async increment(owner, key, by, ttlMs) {
      const sum = await redis.run((client) => client.eval(INCREMENT, 1, keyOf(owner, key), by, ttlMs));
      return sum === null ? undefined : z.coerce.number().parse(sum);
    },
    async *keys(owner, pattern) {
      // Redis is given only a literal start to look for: its own matcher backtracks, and has more wildcards.
      const [start = ''] = pattern.split('*');
      const match = `${keyOf(owner, start).replaceAll(/[\\*?[\]]/g, '\\$&')}*`;
      const matches = globMatcher([pattern]);
      let cursor = '0';
      do {
        const [next, keys] = await redis.run((client) =>
          client.scan(cursor, 'MATCH', match, 'COUNT', SCAN_STEP),
        );
        yield keys.map((key) => key.slice(keyOf(owner, '').length)).filter(matches);
        cursor = next;
      } while (cursor !== '0');
    },
  };
}
