import type { Exchange } from './exchange.ts';
import { tryLater, type HttpError } from './http-error.ts';

/** Smaller bodies are bounded by `maxCallsInFlight`, and are served however many large ones there are. */
const SMALL_BODY_BYTES = 64 * 1024;

interface Charge {
  tenant: string | undefined;
  bytes: number;
}

/** Bounds the bytes of the large bodies that a replica holds, which a count of calls would not. */
export class BodyBudget {
  readonly #charges = new Map<Exchange, Charge>();
  readonly #heldBy = new Map<string | undefined, number>();
  #held = 0;

  /** Raises a request's charge to `bytes`, or gives its refusal. A body that is alone is never refused here. */
  charge(exchange: Exchange, bytes: number): HttpError | undefined {
    if (bytes <= SMALL_BODY_BYTES) return undefined;
    const before = this.#charges.get(exchange) ?? { tenant: exchange.caller.tenant, bytes: 0 };
    if (bytes <= before.bytes) return undefined;
    const { maxBodyBytesInFlight: limit, tenantSharePercent } = exchange.revision.limits;
    const { tenant } = before;
    const overflows = (held: number, room: number): boolean =>
      held > before.bytes && held - before.bytes + bytes > room;

    if (
      tenant !== undefined &&
      overflows(this.#heldBy.get(tenant) ?? 0, (limit * tenantSharePercent) / 100)
    ) {
      return tryLater(429, 'This tenant has too many large requests in flight. Try again shortly.');
    }
    if (overflows(this.#held, limit)) {
      return tryLater(
        503,
        'The gateway has too many large requests in flight (limits.maxBodyBytesInFlight). Try again shortly.',
      );
    }
    this.#charges.set(exchange, { tenant, bytes });
    this.#add(tenant, bytes - before.bytes);
    return undefined;
  }

  remove(exchange: Exchange): void {
    const charge = this.#charges.get(exchange);
    if (charge === undefined) return;
    this.#charges.delete(exchange);
    this.#add(charge.tenant, -charge.bytes);
  }

  #add(tenant: string | undefined, bytes: number): void {
    this.#held += bytes;
    const held = (this.#heldBy.get(tenant) ?? 0) + bytes;
    if (held > 0) this.#heldBy.set(tenant, held);
    else this.#heldBy.delete(tenant);
  }
}
