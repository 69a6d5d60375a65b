import { createHmac } from 'node:crypto';
import type { Logger } from 'pino';
import { secretValue, type GatewayConfig } from '../../api/config.ts';
import { messageOf } from '../../util/errors.ts';
import type { CallRate } from '../../api/fields/module.ts';
import { configSchema } from '../builtins/rate-limiter/config.ts';
import { memoryStore } from '../builtins/rate-limiter/memory-store.ts';
import { openStore } from '../builtins/rate-limiter/open-store.ts';
import type { Outcome, Store } from '../builtins/rate-limiter/store.ts';

const ALGORITHM = 'sliding_window';
const MAX_BUDGETS = 500_000;
const FULL_WAIT_MS = 1000;

function waitOf(outcome: Outcome): number | undefined {
  if (typeof outcome === 'string') return FULL_WAIT_MS;
  return outcome.allowed ? undefined : (outcome.readings[0]?.waitMs ?? 0);
}

/** A budget for each tenant and module. While Redis is away, each replica counts by itself. */
export class RateLimits {
  readonly #logger: Logger;
  readonly #memory = memoryStore(ALGORITHM, MAX_BUDGETS);
  #shared: { url: string; store: Store } | undefined;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  async configure({ gateway, installation }: GatewayConfig): Promise<void> {
    const url = gateway.spec.redis && secretValue(gateway.secret, gateway.spec.redis.urlFrom);
    if (url === this.#shared?.url) return;
    this.close();
    if (url === undefined) return;

    // Two Gateways may share one Redis.
    const owner = createHmac('sha256', installation.key).update('module rates').digest('hex').slice(0, 16);
    const config = configSchema.parse({
      backend: 'redis',
      algorithm: ALGORITHM,
      redis_key_prefix: 'module-rate',
    });
    try {
      const host = { name: owner, logger: this.#logger, salt: '', redisUrl: url, trusted: true };
      this.#shared = { url, store: await openStore(config, host) };
    } catch (error) {
      this.#logger.error({ reason: messageOf(error) }, "modules' rate limits are counted by each replica");
    }
  }

  /** Charges one call. If there is no room for it, it gives the milliseconds until there will be. */
  take(
    tenant: string | undefined,
    plugin: string,
    { calls, periodSeconds }: Required<CallRate>,
  ): number | undefined | Promise<number | undefined> {
    const budgets = [
      { key: `${plugin}:${periodSeconds}`, rate: { count: calls, windowMs: periodSeconds * 1000 } },
    ];
    const outcome = (this.#shared?.store ?? this.#memory).take(tenant, budgets);
    if (!(outcome instanceof Promise)) return waitOf(outcome);
    return outcome.then(async (shared) =>
      waitOf(shared === 'away' ? await this.#memory.take(tenant, budgets) : shared),
    );
  }

  close(): void {
    this.#shared?.store.close?.();
    this.#shared = undefined;
  }
}
