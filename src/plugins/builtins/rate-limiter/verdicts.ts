import type { JsonObject } from '../../../util/json.ts';
import type { Headers } from '../../../pipeline/payloads.ts';
import type { GlobalContext, HookResult, Violation } from '../../../pipeline/plugin.ts';
import { userOf } from './budgets.ts';
import type { Reading } from './store.ts';

/** The headers describe the budget with the fewest calls left. */
export function allowedHeaders(readings: Reading[]): Headers {
  const tightest = readings.reduce((best, next) => (next.remaining < best.remaining ? next : best));
  return headersOf(tightest, tightest.resetMs);
}

/** Describes the budget with the longest wait, since the call cannot pass before that. */
export function limitExceeded(readings: Reading[], global: GlobalContext): Violation {
  const spent = readings.filter(({ remaining }) => remaining === 0);
  const slowest = spent.reduce((best, next) => (next.waitMs > best.waitMs ? next : best));
  const unspent = readings.filter(({ remaining }) => remaining > 0);
  return {
    code: 'RATE_LIMIT',
    reason: 'Rate limit exceeded',
    description: 'Rate limit exceeded',
    details: {
      ...summaryOf(slowest),
      user_id: userOf(global),
      ...(global.tenantId && { tenant_id: global.tenantId }),
      dimensions: {
        violated: spent.map(summaryOf),
        ...(unspent.length > 0 && { allowed: unspent.map(summaryOf) }),
      },
    },
    httpStatusCode: 429,
    httpHeaders: { ...headersOf(slowest, slowest.waitMs), 'Retry-After': `${seconds(slowest.waitMs)}` },
  };
}

export function backendUnavailable(description: string): HookResult<never> {
  return {
    continueProcessing: false,
    violation: {
      code: 'BACKEND_UNAVAILABLE',
      reason: 'Rate limiter backend unavailable',
      description,
      details: {},
      httpStatusCode: 503,
      httpHeaders: { 'Retry-After': '1' },
    },
  };
}

export function serverMissing(): HookResult<never> {
  const description = 'server_id is required when by_user_per_server is configured';
  return {
    continueProcessing: false,
    violation: {
      code: 'RATE_LIMIT_CONTEXT_MISSING',
      reason: 'Rate limit context unavailable',
      description,
      details: { field: 'server_id', error: description },
      httpStatusCode: 503,
    },
  };
}

function headersOf({ limit, remaining }: Reading, resetMs: number): Headers {
  return {
    'X-RateLimit-Limit': `${limit}`,
    'X-RateLimit-Remaining': `${remaining}`,
    'X-RateLimit-Reset': `${seconds(Date.now() + resetMs)}`,
  };
}

function summaryOf({ remaining, resetMs, waitMs }: Reading): JsonObject {
  return { limited: true, remaining, reset_in: seconds(remaining === 0 ? waitMs : resetMs) };
}

/** Rounded up, so that a client that waits this long is not early. */
function seconds(ms: number): number {
  return Math.ceil(ms / 1000);
}
