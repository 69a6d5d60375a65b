import { Holds } from '../../pipeline/holds.ts';
import { tryLater, type CallError } from '../call-error.ts';
import { BodyBudget, type Charged } from './body-budget.ts';

type Limit = 'maxCallsInFlight' | 'maxOpenStreams';

/**
 * The pools that a request is in, and whom it is charged to. The request holds this itself: as a Map churns, its
 * outgrown tables keep their keys until a full collection, and every call would end up in the old generation.
 */
export type PoolSlots = Partial<Record<Limit, { tenant: string | undefined }>>;

interface Counted extends Charged {
  readonly slots: PoolSlots;
}

/** A bounded set of requests, of which one tenant may hold only a share. */
class Pool {
  readonly #noun: string;
  readonly #limit: Limit;
  readonly #countOf = new Map<string, number>();
  #size = 0;

  constructor(noun: string, limit: Limit) {
    this.#noun = noun;
    this.#limit = limit;
  }

  get size(): number {
    return this.#size;
  }

  add(request: Counted): CallError | undefined {
    if (this.size >= request.revision.limits[this.#limit]) {
      return tryLater(
        503,
        `The gateway has too many ${this.#noun} (limits.${this.#limit}). Try again shortly.`,
      );
    }
    this.remove(request);
    this.#size++;
    request.slots[this.#limit] = { tenant: undefined };
    return undefined;
  }

  chargeTenant(request: Counted): CallError | undefined {
    const { tenant } = request.caller;
    const slot = request.slots[this.#limit];
    if (tenant === undefined || slot === undefined) return undefined;
    const { limits } = request.revision;
    const count = this.#countOf.get(tenant) ?? 0;
    if (count >= (limits[this.#limit] * limits.tenantSharePercent) / 100) {
      return tryLater(429, `This tenant has too many ${this.#noun}. Try again shortly.`);
    }
    this.#countOf.set(tenant, count + 1);
    slot.tenant = tenant;
    return undefined;
  }

  remove(request: Counted): void {
    const slot = request.slots[this.#limit];
    if (slot === undefined) return;
    request.slots[this.#limit] = undefined;
    this.#size--;
    const { tenant } = slot;
    if (tenant === undefined) return;
    const count = (this.#countOf.get(tenant) ?? 0) - 1;
    if (count > 0) this.#countOf.set(tenant, count);
    else this.#countOf.delete(tenant);
  }
}

/** Counts what a replica is serving, and turns away what would be too much. */
export class Traffic {
  readonly calls = new Pool('calls in flight', 'maxCallsInFlight');
  readonly streams = new Pool('open streams', 'maxOpenStreams');
  readonly bodies = new BodyBudget();
  /** One for each request, admitted or not. */
  readonly requests = new Holds();
  draining = false;

  countAsStream(request: Counted): CallError | undefined {
    if (this.draining) return tryLater(503, 'This replica is shutting down. Connect again.');
    const full = this.streams.add(request) ?? this.streams.chargeTenant(request);
    if (full === undefined) this.calls.remove(request);
    return full;
  }

  remove(request: Counted): void {
    this.calls.remove(request);
    this.streams.remove(request);
    this.bodies.remove(request);
  }
}
