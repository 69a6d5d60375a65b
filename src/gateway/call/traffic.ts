import { Holds } from '../../pipeline/holds.ts';
import { tryLater, type CallError } from '../call-error.ts';
import { BodyBudget, type Charged } from './body-budget.ts';

type Limit = 'maxCallsInFlight' | 'maxOpenStreams';

/**
 * The pool that a request is in, and whom it is charged to. The request holds this itself: as a Map churns, its
 * outgrown tables keep their keys until a full collection, and every call would end up in the old generation.
 */
export interface PoolSlot {
  pool: Pool;
  tenant: string | undefined;
}

interface Counted extends Charged {
  slot: PoolSlot | undefined;
}

/** A bounded set of requests, of which one tenant may hold only a share. */
class Pool {
  readonly #noun: string;
  readonly #limit: Limit;
  readonly #countOf = new Map<string, number>();
  size = 0;

  constructor(noun: string, limit: Limit) {
    this.#noun = noun;
    this.#limit = limit;
  }

  /** The request leaves the pool that it was in. */
  add(request: Counted): CallError | undefined {
    if (this.size >= request.revision.limits[this.#limit]) {
      return tryLater(
        503,
        `The gateway has too many ${this.#noun} (limits.${this.#limit}). Try again shortly.`,
      );
    }
    request.slot?.pool.remove(request);
    this.size++;
    request.slot = { pool: this, tenant: undefined };
    return undefined;
  }

  chargeTenant(request: Counted): CallError | undefined {
    const { caller, slot } = request;
    const { tenant } = caller;
    if (tenant === undefined || slot?.pool !== this) return undefined;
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
    const tenant = request.slot?.tenant;
    request.slot = undefined;
    this.size--;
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
    return this.streams.add(request) ?? this.streams.chargeTenant(request);
  }

  remove(request: Counted): void {
    request.slot?.pool.remove(request);
    this.bodies.remove(request);
  }
}
