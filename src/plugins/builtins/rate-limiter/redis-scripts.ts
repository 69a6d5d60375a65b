import type { Algorithm } from './store.ts';

// Each algorithm defines `read`, which gives { remaining, reset, wait }, and `charge`, as in `counters.ts`.
// State in Redis outlives a config, so here a budget can hold more than a limit that was lowered since.

const FIXED_WINDOW = `
local function load(key, window)
  local state = redis.call('HMGET', key, 'used', 'ends')
  local ends = tonumber(state[2]) or 0
  if ends <= now then return 0, now + window end
  return tonumber(state[1]), ends
end

local function read(key, count, window)
  local used, ends = load(key, window)
  return { math.max(0, count - used), ends - now, ends - now }
end

local function charge(key, count, window)
  local used, ends = load(key, window)
  redis.call('HSET', key, 'used', used + 1, 'ends', ends)
  redis.call('PEXPIREAT', key, ends)
end`;

const SLIDING_WINDOW = `
local function read(key, count, window)
  redis.call('ZREMRANGEBYSCORE', key, '-inf', now)
  local used = redis.call('ZCARD', key)
  local rank = math.max(0, used - count)
  local departure = tonumber(redis.call('ZRANGE', key, rank, rank, 'WITHSCORES')[2]) or now + window
  return { math.max(0, count - used), departure - now, departure - now }
end

local function charge(key, count, window)
  local departure = now + window
  -- Calls of one millisecond leave together, so their number is a name that none of them has.
  local serial = redis.call('ZCOUNT', key, departure, departure)
  redis.call('ZADD', key, departure, string.format('%.0f-%d', departure, serial))
  redis.call('PEXPIREAT', key, departure)
end`;

const TOKEN_BUCKET = `
local function load(key, count, window)
  local state = redis.call('HMGET', key, 'debt', 'at')
  local debt = math.min(tonumber(state[1]) or 0, count * window)
  local elapsed = math.max(0, now - (tonumber(state[2]) or now))
  return math.max(0, debt - elapsed * count)
end

local function read(key, count, window)
  local debt = load(key, count, window)
  local wait = math.max(0, math.ceil((debt - (count - 1) * window) / count))
  return { count - math.ceil(debt / window), math.ceil(debt / count), wait }
end

local function charge(key, count, window)
  local debt = load(key, count, window) + window
  redis.call('HSET', key, 'debt', debt, 'at', now)
  redis.call('PEXPIREAT', key, now + math.ceil(debt / count))
end`;

const RULES: Record<Algorithm, string> = {
  fixed_window: FIXED_WINDOW,
  sliding_window: SLIDING_WINDOW,
  token_bucket: TOKEN_BUCKET,
};

/**
 * Takes a key for each budget; then the time, or nothing for the server's own; then each budget's count and
 * window. Answers with 1 or 0 for allowed, and the readings.
 */
export function scriptOf(algorithm: Algorithm): string {
  return `
local time = redis.call('TIME')
local now = tonumber(ARGV[1]) or time[1] * 1000 + math.floor(time[2] / 1000)
${RULES[algorithm]}

local function each(action)
  local results = {}
  for index, key in ipairs(KEYS) do
    results[index] = action(key, tonumber(ARGV[2 * index]), tonumber(ARGV[2 * index + 1]))
  end
  return results
end

local readings = each(read)
for _, reading in ipairs(readings) do
  if reading[1] == 0 then return { 0, readings } end
end
each(charge)
return { 1, each(read) }`;
}
