import type { JsonObject } from '../../../util/json.ts';
import type { GlobalContext, HookHandlers, HookResult, PluginContext } from '../../../pipeline/plugin.ts';
import { defineBuiltin } from '../define.ts';
import { budgetPlanner, type Target } from './budgets.ts';
import { configSchema, type RateLimiterConfig } from './config.ts';
import { openStore } from './open-store.ts';
import { review } from './review.ts';
import type { Outcome, Store } from './store.ts';
import { allowedHeaders, backendUnavailable, limitExceeded, serverMissing } from './verdicts.ts';

type Verdict = HookResult<never> | undefined;

export const rateLimiter = defineBuiltin({
  name: 'rate_limiter',
  description: 'Limits the rate of calls by user, upstream, tenant and tool, in memory or on Redis.',
  kinds: [
    'cpex_rate_limiter.RateLimiterPlugin',
    'cpex_rate_limiter.rate_limiter.RateLimiterPlugin',
    'plugins.rate_limiter.rate_limiter.RateLimiterPlugin',
  ],
  hooks: ['tool_pre_invoke', 'prompt_pre_fetch', 'resource_pre_fetch', 'agent_pre_invoke'],
  config: configSchema,
  actsBy: () => 'blocking',
  secretKeys: ['redis_url'],
  configApart: (written) => ({
    ...Object.fromEntries(Object.entries(written).filter(([key]) => !key.startsWith('redis_'))),
    backend: 'memory',
  }),
  review,
  async create(config, host) {
    const store = await openStore(config, host);
    return { handlers: handlersOf(config, store), shutdown: () => store.close?.() };
  },
});

function handlersOf(config: RateLimiterConfig, store: Store): HookHandlers {
  const budgetsOf = budgetPlanner(config);

  function metadata(allowed: boolean): JsonObject {
    return {
      rate_limiter: { allowed: Number(allowed), throttled: Number(!allowed), backend: config.backend },
    };
  }

  function verdictOf(outcome: Outcome, global: GlobalContext): Verdict {
    // Whatever the fail mode: callers can fill the table, and must gain nothing by it.
    if (outcome === 'full') return backendUnavailable('The rate limiter has no room to count another caller');
    if (outcome === 'away') {
      return config.fail_mode === 'open'
        ? undefined
        : backendUnavailable('The rate limiter cannot reach Redis');
    }
    const { allowed, readings } = outcome;
    if (allowed) return { httpHeaders: allowedHeaders(readings), metadata: metadata(true) };
    return {
      continueProcessing: false,
      violation: limitExceeded(readings, global),
      metadata: metadata(false),
    };
  }

  function limit({ global, attempt }: PluginContext, target: Target): Verdict | Promise<Verdict> {
    // The caller made one call, and paid for it on the first attempt.
    if (attempt > 0) return undefined;
    const budgets = budgetsOf(global, target);
    if (budgets.length === 0) return { metadata: metadata(true) };

    const outcome = store.take(global.tenantId || undefined, budgets);
    if (outcome instanceof Promise) return outcome.then((settled) => verdictOf(settled, global));
    return verdictOf(outcome, global);
  }

  return {
    tool_pre_invoke({ name }, context) {
      const server = context.global.serverId?.trim();
      return config.by_user_per_server && !server ? serverMissing() : limit(context, { name, server });
    },
    prompt_pre_fetch: (payload, context) => limit(context, { name: payload.prompt_id }),
    agent_pre_invoke: (payload, context) => limit(context, { name: payload.agent_id }),
    resource_pre_fetch: (_payload, context) => limit(context, {}),
  };
}
