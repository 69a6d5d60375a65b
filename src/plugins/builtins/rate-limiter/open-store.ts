import { readFile } from 'node:fs/promises';
import { errorCode } from '../../../util/errors.ts';
import type { TlsMaterial } from '../../../net/tls.ts';
import type { BuiltinHost } from '../define.ts';
import type { RateLimiterConfig } from './config.ts';
import { memoryStore } from './memory-store.ts';
import { parseRedisUrl, REDIS_URL_ADVICE } from '../../../net/redis/address.ts';
import { isPemText, redisErrors } from './review.ts';
import type { Clock, Store } from './store.ts';

export async function openStore(config: RateLimiterConfig, host: BuiltinHost, clock?: Clock): Promise<Store> {
  if (config.backend === 'memory') return memoryStore(config.algorithm, config.memory_max_keys, clock);

  // The library has no compiler before it, and only now is the Gateway's URL known.
  const url = config.redis_url ?? host.redisUrl;
  const [problem] = redisErrors(
    { ...config, redis_url: url },
    { hasRedis: Boolean(url), trusted: host.trusted },
  );
  if (problem) throw new Error(problem.message);
  const address = parseRedisUrl(url ?? '');
  if (!address) throw new Error(`The Gateway's Redis URL cannot be used. ${REDIS_URL_ADVICE}`);

  const connection = {
    address,
    tls: address.secure ? await tlsMaterial(config) : undefined,
    cluster: config.redis_cluster,
    timeoutMs: config.redis_timeout_ms,
    allowLoopback: host.trusted,
  };
  const { redisStore } = await import('./redis-store.ts');
  return redisStore({
    connection,
    algorithm: config.algorithm,
    prefix: config.redis_key_prefix,
    pluginName: host.name,
    logger: host.logger,
    clock,
  });
}

async function tlsMaterial(config: RateLimiterConfig): Promise<TlsMaterial> {
  return {
    ca: await readPem(config.redis_ssl_ca_certs, 'redis_ssl_ca_certs'),
    cert: await readPem(config.redis_ssl_certfile, 'redis_ssl_certfile'),
    key: await readPem(config.redis_ssl_keyfile, 'redis_ssl_keyfile'),
    checkHostname: config.redis_ssl_check_hostname,
  };
}

async function readPem(value: string | null | undefined, key: string): Promise<string | undefined> {
  if (!value || isPemText(value)) return value ?? undefined;
  try {
    return await readFile(value, 'utf8');
  } catch (error) {
    // The value stays out of the message, as it may be a key that lost its PEM header.
    const code = errorCode(error);
    throw new Error(
      `The file that ${key} names cannot be read (${code}). Give a PEM file's path, or its text.`,
    );
  }
}
