import { tryLater, type CallError } from '../call-error.ts';
import type { ResolvedLimits } from '../config/limits.ts';

/** Smaller bodies are bounded by `maxCallsInFlight`, and are served however many large ones there are. */
const SMALL_BODY_BYTES = 64 * 1024;

/** A request, as far as limits depend on it. */
export interface Charged {
  readonly caller: { tenant?: string };
  readonly revision: { limits: ResolvedLimits };
}

interface Charge {
  tenant: string | undefined;
  bytes: number;
}

/** Bounds the bytes of the large bodies that a replica holds, which a count of calls would not. */
export class BodyBudget {
  readonly #charges = new Map<Charged, Charge>();
  readonly #heldBy = new Map<string | undefined, number>();
  #held = 0;

  /** Raises a request's charge to `bytes`, or gives its refusal. A body that is alone is never refused here. */
  charge(request: Charged, bytes: number): CallError | undefined {
    if (bytes <= SMALL_BODY_BYTES) return undefined;
    const before = this.#charges.get(request) ?? { tenant: request.caller.tenant, bytes: 0 };
    if (bytes <= before.bytes) return undefined;
    const { maxBodyBytesInFlight: limit, tenantSharePercent } = request.revision.limits;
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
    this.#charges.set(request, { tenant, bytes });
    this.#add(tenant, bytes - before.bytes);
    return undefined;
  }

  remove(request: Charged): void {
    const charge = this.#charges.get(request);
    if (charge === undefined) return;
    this.#charges.delete(request);
    this.#add(charge.tenant, -charge.bytes);
  }

  #add(tenant: string | undefined, bytes: number): void {
    this.#held += bytes;
    const held = (this.#heldBy.get(tenant) ?? 0) + bytes;
    if (held > 0) this.#heldBy.set(tenant, held);
    else this.#heldBy.delete(tenant);
  }
}
