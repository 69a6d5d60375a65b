import type { RedisProvider } from './redis.ts';
import { wordsIn, type Store } from './store.ts';

// A value is sent with a leading "=", so that the empty text can stand for no entry.
const SWAP = `
local current = redis.call('GET', KEYS[1])
if (current and '=' .. current or '') ~= ARGV[1] then return 0 end
if ARGV[2] == '' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[2]:sub(2), 'PX', ARGV[3]) end
return 1`;

const ADD_WORDS = `
local before = redis.call('GET', KEYS[1]) or ''
local after = before
for index = 2, #ARGV do
  if after == '' then after = ARGV[index]
  elseif not (' ' .. after .. ' '):find(' ' .. ARGV[index] .. ' ', 1, true) then after = after .. ' ' .. ARGV[index] end
end
if after ~= '' then redis.call('SET', KEYS[1], after, 'PX', ARGV[1]) end
return before`;

const KEYS_PER_SCAN = 5000;

function argumentFor(value: string | undefined): string {
  return value === undefined ? '' : `=${value}`;
}

/** The store that replicas share. Each entry is a plain Redis string under its own key. */
export function redisStore(redis: RedisProvider): Store {
  return {
    get: async (key) => (await redis.run((client) => client.get(key))) ?? undefined,
    async set(key, value, ttlMs) {
      await redis.run((client) => client.set(key, value, 'PX', ttlMs));
    },
    async swap(key, expected, next, ttlMs) {
      const values = [argumentFor(expected), argumentFor(next), ttlMs];
      return (await redis.run((client) => client.eval(SWAP, 1, key, ...values))) === 1;
    },
    async addWords(key, words, ttlMs) {
      return wordsIn(await redis.run((client) => client.eval(ADD_WORDS, 1, key, ttlMs, ...words)));
    },
    async delete(key) {
      await redis.run((client) => client.del(key));
    },
    async deleteAll(prefix) {
      let cursor = '0';
      do {
        const [next, keys] = await redis.run((client) =>
          client.scan(cursor, 'MATCH', `${prefix}*`, 'COUNT', KEYS_PER_SCAN),
        );
        if (keys.length > 0) await redis.run((client) => client.del(keys));
        cursor = next;
      } while (cursor !== '0');
    },
  };
}
