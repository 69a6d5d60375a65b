import type { Limits } from '../../api/fields/limits.ts';

export type ResolvedLimits = Required<Limits>;

export function resolveLimits(written: Limits = {}): ResolvedLimits {
  const {
    maxBodyBytes = 8 * 1024 * 1024,
    maxBodyBytesInFlight = 128 * 1024 * 1024,
    maxCallsInFlight = 2048,
    maxOpenStreams = 8192,
    tenantSharePercent = 50,
  } = written;
  return { maxBodyBytes, maxBodyBytesInFlight, maxCallsInFlight, maxOpenStreams, tenantSharePercent };
}
