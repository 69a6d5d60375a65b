import { z } from 'zod';
import type { ServiceRedis } from '../redis.ts';
import { MAX_JOBS_PER_LIST, RUN_LEASE_MS, type JobStore } from './store.ts';

/** Far longer than any replica may be late. */
const REMEMBER_RUN_MS = 3_600_000;

// A member of the due set is the list's key, a line break, and the job's name.
const SWAP = `
local name, expected, next, nextAt = ARGV[1], ARGV[2], ARGV[3], ARGV[4]
if (redis.call('HGET', KEYS[1], name) or '') ~= expected then return 'changed' end
if expected == '' and redis.call('HLEN', KEYS[1]) >= ${MAX_JOBS_PER_LIST} then return 'full' end
if next == '' then redis.call('HDEL', KEYS[1], name) else redis.call('HSET', KEYS[1], name, next) end
local member = KEYS[1] .. '\\n' .. name
if nextAt == '' then redis.call('ZREM', KEYS[2], member) else redis.call('ZADD', KEYS[2], nextAt, member) end
return 'done'`;

const DUE = `
local jobs = {}
for _, member in ipairs(redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])) do
  local job = redis.call('HGET', member:match('^(.-)\\n(.*)$'))
  if job then jobs[#jobs + 1] = job else redis.call('ZREM', KEYS[1], member) end
end
return jobs`;

const BEGIN = `
if tonumber(redis.call('GET', KEYS[1]) or '0') >= tonumber(ARGV[1]) then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ${REMEMBER_RUN_MS})
return redis.call('SET', KEYS[2], ARGV[1], 'NX', 'PX', ${RUN_LEASE_MS}) and 1 or 0`;

const EXTEND = `if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`;

const swapResult = z.enum(['done', 'changed', 'full']);

export function redisJobStore(redis: ServiceRedis, keyPrefix: string): JobStore {
  const dueKey = `${keyPrefix}:due`;
  const listKey = (list: string): string => `${keyPrefix}:jobs:${list}`;
  const leaseKey = (run: string): string => `${keyPrefix}:running:${run}`;
  const evaluate = (script: string, keys: string[], ...values: (string | number)[]): Promise<unknown> =>
    redis.run((client) => client.eval(script, keys.length, ...keys, ...values));
  async function extendLease(run: string, time: number, ms: number): Promise<void> {
    await evaluate(EXTEND, [leaseKey(run)], time, ms);
  }

  return {
    get: async (list, name) => (await redis.run((client) => client.hget(listKey(list), name))) ?? undefined,
    list: (list) => redis.run((client) => client.hvals(listKey(list))),
    async swap(list, name, expected, next) {
      const values = [name, expected ?? '', next ? JSON.stringify(next) : '', next?.nextAt ?? ''];
      return swapResult.parse(await evaluate(SWAP, [listKey(list), dueKey], ...values));
    },
    due: async (now, limit) => z.array(z.string()).parse(await evaluate(DUE, [dueKey], now, limit)),
    begin: async (run, time) =>
      (await evaluate(BEGIN, [`${keyPrefix}:ran:${run}`, leaseKey(run)], time)) === 1,
    renew: (run, time) => extendLease(run, time, RUN_LEASE_MS),
    end: (run, time) => extendLease(run, time, 0),
  };
}
