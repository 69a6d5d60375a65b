import { setImmediate } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Counter } from '../util/counter.ts';
import { argument, jsonText, shortText } from './arguments.ts';
import { ServiceError, type EventHandler, type ServiceEvent, type ServiceScope } from './contract.ts';
import type { Owner } from './directory.ts';

const MAX_DATA_BYTES = 256 * 1024;
/** For one tenant. It also ends handlers that emit to each other in a ring. */
const MAX_EMITS_IN_FLIGHT = 256;

/** Events of one replica. It stamps each with its source and tenant, and the host passes it on. */
export class EventBus {
  readonly #logger: Logger;
  readonly #listeners = new Set<EventHandler>();
  readonly #inFlight = new Counter<string>();

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  listen(listener: EventHandler): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  async emit({ tenant }: Owner, scope: ServiceScope, name: string, data: unknown = null): Promise<unknown[]> {
    argument('name', shortText, name);
    const copy = JSON.parse(jsonText('data', data, MAX_DATA_BYTES)) as unknown;
    if (this.#inFlight.of(tenant) >= MAX_EMITS_IN_FLIGHT) {
      throw new ServiceError(
        'limit',
        'Too many events are being handled. Does a handler emit its own event?',
      );
    }

    this.#inFlight.add(tenant, 1);
    try {
      // Handlers that emit without waiting must not starve the event loop.
      await setImmediate();
      const event = { name, data: copy, source: scope.plugin, tenant: scope.tenant };
      return (await Promise.all([...this.#listeners].map((listener) => this.#tell(listener, event)))).flat();
    } finally {
      this.#inFlight.add(tenant, -1);
    }
  }

  async #tell(listener: EventHandler, event: ServiceEvent): Promise<unknown[]> {
    try {
      return [(await listener(event)) ?? null];
    } catch {
      // What a plugin throws may quote its tenant's data.
      this.#logger.warn({ tenant: event.tenant, source: event.source }, 'an event handler failed');
      return [];
    }
  }
}
