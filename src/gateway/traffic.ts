import type { Limits } from '../api/fields/limits.ts';
import { Holds } from '../pipeline/holds.ts';
import { BodyBudget } from './body-budget.ts';
import type { Exchange } from './exchange.ts';
import { tryLater } from './http-error.ts';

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

type Limit = 'maxCallsInFlight' | 'maxOpenStreams';

/**
 * The pools that a request is in, and whom it is charged to. The request holds this itself: as a Map churns, its
 * outgrown tables keep their keys until a full collection, and every call would end up in the old generation.
 */
export type Seats = Partial<Record<Limit, { tenant: string | undefined }>>;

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

  add(exchange: Exchange): void {
    if (this.size >= exchange.revision.limits[this.#limit]) {
      throw tryLater(
        503,
        `The gateway has too many ${this.#noun} (limits.${this.#limit}). Try again shortly.`,
      );
    }
    this.remove(exchange);
    this.#size++;
    exchange.seats[this.#limit] = { tenant: undefined };
  }

  chargeTenant(exchange: Exchange): void {
    const { tenant } = exchange.caller;
    const seat = exchange.seats[this.#limit];
    if (tenant === undefined || seat === undefined) return;
    const { limits } = exchange.revision;
    const count = this.#countOf.get(tenant) ?? 0;
    if (count >= (limits[this.#limit] * limits.tenantSharePercent) / 100) {
      throw tryLater(429, `This tenant has too many ${this.#noun}. Try again shortly.`);
    }
    this.#countOf.set(tenant, count + 1);
    seat.tenant = tenant;
  }

  remove(exchange: Exchange): void {
    const seat = exchange.seats[this.#limit];
    if (seat === undefined) return;
    exchange.seats[this.#limit] = undefined;
    this.#size--;
    const { tenant } = seat;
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

  countAsStream(exchange: Exchange): void {
    if (this.draining) throw tryLater(503, 'This replica is shutting down. Connect again.');
    this.streams.add(exchange);
    this.streams.chargeTenant(exchange);
    this.calls.remove(exchange);
  }

  remove(exchange: Exchange): void {
    this.calls.remove(exchange);
    this.streams.remove(exchange);
    this.bodies.remove(exchange);
  }
}
