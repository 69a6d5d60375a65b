import { z } from 'zod';
import { nameMap } from '../shared/name-map.ts';
import { parseRate, RATE_ADVICE } from './rate.ts';
import { parseRedisUrl, REDIS_URL_ADVICE } from '../../../net/redis/address.ts';
import { ALGORITHMS } from './store.ts';

/** Trimmed, and with ASCII letters in lower case. */
export function toolName(name: string): string {
  return name.trim().replaceAll(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

function hasDistinctNames(rates: Record<string, string>): boolean {
  const names = Object.keys(rates);
  return new Set(names.map(toolName)).size === names.length;
}

const rate = z.string().refine((text) => parseRate(text) !== undefined, RATE_ADVICE);
const anyCase = z.string().trim().toLowerCase();
const pem = z.string().min(1).nullish();

export const configSchema = z
  .strictObject({
    by_user: rate.nullish().describe("Each user's rate, such as `60/m`. The units are `s`, `m` and `h`."),
    by_user_per_server: rate.nullish().describe("Each user's rate of tool calls to each upstream."),
    by_tenant: rate.nullish().describe("Each tenant's rate. A call without a tenant is not counted here."),
    by_tool: nameMap(rate)
      .refine(hasDistinctNames, 'Two names differ only in case or spaces, so they are one tool. Remove one.')
      .nullish()
      .describe("Rates by the name of a tool, prompt or agent, in any case. A tenant's users share each."),
    algorithm: anyCase
      .pipe(z.enum(ALGORITHMS))
      .default('fixed_window')
      .describe('`fixed_window`, `sliding_window` or `token_bucket`.'),
    backend: z
      .enum(['memory', 'redis'])
      .default('memory')
      .describe('`memory` counts in each process, and `redis` across all of them.'),
    memory_max_keys: z
      .int()
      .min(100)
      .max(10_000_000)
      .default(200_000)
      .describe('How many budgets a process keeps in memory. One tenant can take half of them.'),
    fail_mode: anyCase
      .pipe(z.enum(['open', 'closed']))
      .default('open')
      .describe('While Redis is away, `open` allows calls and `closed` refuses them.'),
    redis_url: z
      .string()
      .refine((text) => parseRedisUrl(text) !== undefined, REDIS_URL_ADVICE)
      .nullish()
      .describe("`redis://` or, for TLS, `rediss://`. Default: the Gateway's Redis."),
    redis_cluster: z.boolean().default(false).describe('Whether the URL names a node of a Redis Cluster.'),
    redis_key_prefix: z
      .string()
      .max(200)
      .regex(/^[^{}]*$/, 'Leave braces out: they decide where Redis Cluster places a key.')
      .default('rl')
      .describe('The start of every key. Plugins with one name, prefix and Redis share their budgets.'),
    redis_timeout_ms: z
      .int()
      .min(10)
      .max(60_000)
      .default(2000)
      .describe('How long a connection or an answer may take before Redis counts as away.'),
    redis_ssl_ca_certs: pem.describe(
      "The CAs to trust in place of the system's: a PEM file's path, or its text.",
    ),
    redis_ssl_certfile: pem.describe("The client certificate: a PEM file's path, or its text."),
    redis_ssl_keyfile: pem.describe("The client certificate's key: a PEM file's path, or its text."),
    redis_ssl_check_hostname: z
      .boolean()
      .default(true)
      .describe("Whether the server's certificate must bear its name. Its issuer is always checked."),
  })
  .refine((config) => Boolean(config.redis_ssl_certfile) === Boolean(config.redis_ssl_keyfile), {
    path: ['redis_ssl_keyfile'],
    message: 'Give redis_ssl_certfile and redis_ssl_keyfile together.',
  });

export type RateLimiterConfig = z.infer<typeof configSchema>;
