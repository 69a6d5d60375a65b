import { setImmediate } from 'node:timers/promises';
import type { Logger } from 'pino';
import { z } from 'zod';
import { globMatcher } from '../api/glob.ts';
import { argument, jsonText, shortText } from './arguments.ts';
import { ServiceError, type EventHandler, type ServiceScope, type SubscribeOptions } from './contract.ts';
import type { Owner } from './directory.ts';

const MAX_DATA_BYTES = 256 * 1024;
const MAX_SUBSCRIPTIONS = 256;
/** For one tenant. It also ends handlers that emit to each other in a ring. */
const MAX_EMITS_IN_FLIGHT = 256;

const subscribeOptions = z.strictObject({ priority: z.int().default(50), once: z.boolean().default(false) });

interface Subscription extends z.infer<typeof subscribeOptions> {
  /** Undefined for the host. */
  owner: Owner | undefined;
  matches: (name: string) => boolean;
  handler: EventHandler;
}

/** Events of one replica. Only the host hears more than one tenant. */
export class EventBus {
  readonly #logger: Logger;
  readonly #byTenant = new Map<string | undefined, Set<Subscription>>();
  readonly #inFlight = new Map<string, number>();

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  subscribe(
    owner: Owner | undefined,
    pattern: string,
    handler: EventHandler,
    options: SubscribeOptions = {},
  ): () => void {
    const matches = globMatcher([argument('pattern', shortText, pattern)]);
    const subscription = { ...argument('options', subscribeOptions, options), owner, matches, handler };
    const others = this.#byTenant.get(owner?.tenant) ?? new Set();
    if (
      owner &&
      [...others].filter((other) => other.owner?.plugin === owner.plugin).length >= MAX_SUBSCRIPTIONS
    ) {
      throw new ServiceError('limit', `A plugin may have ${MAX_SUBSCRIPTIONS} subscriptions. End some.`);
    }
    this.#byTenant.set(owner?.tenant, others.add(subscription));
    return () => this.#remove(subscription);
  }

  async emit({ tenant }: Owner, scope: ServiceScope, name: string, data: unknown = null): Promise<unknown[]> {
    argument('name', shortText, name);
    const text = jsonText('data', data, MAX_DATA_BYTES);
    if ((this.#inFlight.get(tenant) ?? 0) >= MAX_EMITS_IN_FLIGHT) {
      throw new ServiceError(
        'limit',
        'Too many events are being handled. Does a handler emit its own event?',
      );
    }

    this.#count(tenant, 1);
    try {
      // Handlers that emit without waiting must not starve the event loop.
      await setImmediate();
      const runs = this.#take(tenant, name).map(async ({ handler, owner }) => {
        try {
          const event = {
            name,
            data: JSON.parse(text) as unknown,
            source: scope.plugin,
            tenant: scope.tenant,
          };
          return [JSON.parse(jsonText('result', (await handler(event)) ?? null, MAX_DATA_BYTES)) as unknown];
        } catch {
          // What a plugin throws may quote its tenant's data.
          this.#logger.warn({ tenant: scope.tenant, plugin: owner?.plugin }, 'an event handler failed');
          return [];
        }
      });
      return (await Promise.all(runs)).flat();
    } finally {
      this.#count(tenant, -1);
    }
  }

  #take(tenant: string, name: string): Subscription[] {
    const listening = [tenant, undefined].flatMap((key) => [...(this.#byTenant.get(key) ?? [])]);
    const matching = listening.filter(({ matches }) => matches(name));
    for (const subscription of matching) if (subscription.once) this.#remove(subscription);
    return matching.toSorted((a, b) => b.priority - a.priority);
  }

  #remove(subscription: Subscription): void {
    const tenant = subscription.owner?.tenant;
    const subscriptions = this.#byTenant.get(tenant);
    if (subscriptions?.delete(subscription) && subscriptions.size === 0) this.#byTenant.delete(tenant);
  }

  #count(tenant: string, change: number): void {
    const count = (this.#inFlight.get(tenant) ?? 0) + change;
    if (count === 0) this.#inFlight.delete(tenant);
    else this.#inFlight.set(tenant, count);
  }
}
