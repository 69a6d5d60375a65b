import { refusalOf } from '../../../net/address-guard.ts';
import type { ConfigRemark, Deployment } from '../define.ts';
import { configSchema, type RateLimiterConfig } from './config.ts';
import { parseRedisUrl } from '../../../net/redis/address.ts';

type Key = keyof RateLimiterConfig;

const PEM_KEYS = ['redis_ssl_ca_certs', 'redis_ssl_certfile', 'redis_ssl_keyfile'] as const;
const TLS_KEYS: Key[] = [...PEM_KEYS, 'redis_ssl_check_hostname'];
const REDIS_KEYS: Key[] = [
  'fail_mode',
  'redis_url',
  'redis_cluster',
  'redis_key_prefix',
  'redis_timeout_ms',
  ...TLS_KEYS,
];
const DEFAULTS = configSchema.parse({});

export function isPemText(value: string): boolean {
  return value.includes('-----BEGIN ');
}

export function review(config: RateLimiterConfig, deployment: Deployment): ConfigRemark[] {
  const { by_user, by_user_per_server, by_tenant, by_tool, backend } = config;
  const remarks: ConfigRemark[] = [];
  const warn = (key: Key, message: string): void => void remarks.push({ severity: 'warning', key, message });

  if (!by_user && !by_user_per_server && !by_tenant && Object.keys(by_tool ?? {}).length === 0) {
    warn('by_user', 'Nothing is limited. Set by_user, by_user_per_server, by_tenant or by_tool.');
  }
  for (const key of changedKeys(config, backend === 'memory' ? REDIS_KEYS : ['memory_max_keys'])) {
    warn(key, `${key} has no effect with backend: ${backend}. Remove it, or change the backend.`);
  }
  if (backend === 'redis') return [...remarks, ...redisErrors(config, deployment)];

  const { processes } = deployment;
  if (processes > 1) {
    const effect = `so together they admit up to ${processes} times the limit`;
    warn('backend', `Each of ${processes} processes counts alone, ${effect}. Set backend: redis.`);
  }
  return remarks;
}

export function redisErrors(
  config: RateLimiterConfig,
  { hasRedis, trusted }: Pick<Deployment, 'hasRedis' | 'trusted'>,
): ConfigRemark[] {
  const errors: ConfigRemark[] = [];
  const refuse = (key: Key, message: string): void => void errors.push({ severity: 'error', key, message });

  for (const key of PEM_KEYS) {
    const value = config[key];
    if (trusted || !value || isPemText(value)) continue;
    refuse(
      key,
      "A Plugin from another namespace may not read the gateway's files. Give the PEM text instead.",
    );
  }

  const address = config.redis_url ? parseRedisUrl(config.redis_url) : undefined;
  if (!address) {
    const remedy = trusted
      ? 'Set it, or give the Gateway a Redis.'
      : "The Gateway's Redis is not lent to other namespaces.";
    if (!hasRedis || !trusted) refuse('redis_url', `redis_url is required when backend=redis. ${remedy}`);
    return errors;
  }

  const refusal = refusalOf(address.host, { allowLoopback: trusted });
  if (refusal) refuse('redis_url', refusal.message);
  if (config.redis_cluster && address.db !== 0) {
    refuse('redis_url', 'A Redis Cluster has only database 0. Remove the number from the URL.');
  }
  for (const key of address.secure ? [] : changedKeys(config, TLS_KEYS)) {
    refuse(key, `${key} needs TLS. Start the Redis URL with rediss://.`);
  }
  return errors;
}

function changedKeys(config: RateLimiterConfig, keys: Key[]): Key[] {
  return keys.filter((key) => (config[key] ?? undefined) !== DEFAULTS[key]);
}
