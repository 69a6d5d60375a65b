import type { ModuleManifest } from '../api/fields/module.ts';
import type { GatewaySpec } from '../api/gateway.ts';
import type { Findings } from './findings.ts';

const SHARED_THROUGH_REDIS = /^(service:)?(cache|scheduler)\b/;

/** Replicas agree on cached values and on who fires a job only through Redis. */
export function warnOfUnsharedServices(
  { schedules, permissions }: ModuleManifest,
  { redis, replicas = 1 }: GatewaySpec,
  findings: Findings,
): void {
  if (redis !== undefined || replicas <= 1) return;
  const asksForThem = permissions.some(
    ({ resource, effect }) => effect !== 'deny' && SHARED_THROUGH_REDIS.test(resource),
  );
  if (schedules.length === 0 && !asksForThem) return;
  findings.warning(
    ['module', schedules.length > 0 ? 'schedules' : 'permissions'],
    `Each of ${replicas} replicas has its own cache and fires its own jobs. Set the Gateway's redis.`,
  );
}
