import { Counter } from '../../util/counter.ts';
import { RunnerFailure } from '../runner/runner.ts';

/** A call this deep inside others may use this many sandboxes beyond each limit. */
const MAX_RESERVE = 8;
const MAX_CALLS_EACH = 32;
const MAX_WAIT_MS = 10_000;
const MAX_WAITING = 4096;
const MAX_WAITING_PER_TENANT = 512;

/** What admission needs to know of a sandbox. It is busy while it has calls. */
export interface Slot {
  readonly plugin: string;
  readonly tenant: string | undefined;
  calls: number;
}

interface Waiter<Taken> {
  tenant: string | undefined;
  depth: number;
  /** Asked anew each time, as a sandbox may be replaced while its calls wait. */
  slotOf(): Taken;
  admit(slot: Taken): void;
}

/**
 * Decides which calls run now. It bounds the busy sandboxes in all, of one tenant and of one plugin.
 *
 * Every limit is one higher for each level of nesting. The call admitted last was within the limits of its depth,
 * so there is always room for the call that it makes next: callers that hold every sandbox cannot deadlock.
 */
export class Admission<Taken extends Slot> {
  max: number;
  #busy = 0;
  readonly #busyByTenant = new Counter<string | undefined>();
  readonly #busyByPlugin = new Counter<string>();
  readonly #waiting = new Set<Waiter<Taken>>();
  readonly #waitingByTenant = new Counter<string | undefined>();

  constructor(max: number) {
    this.max = max;
  }

  /** Resolves with a slot that now counts the call. Give it back with `leave`. */
  async enter(tenant: string | undefined, depth: number, slotOf: () => Taken): Promise<Taken> {
    const slot = slotOf();
    if (this.tryEnter(slot, depth)) return slot;
    const isTenantFull = tenant !== undefined && this.#waitingByTenant.of(tenant) >= MAX_WAITING_PER_TENANT;
    if (depth === 0 && (isTenantFull || this.#waiting.size >= MAX_WAITING)) throw full();

    const { promise, resolve, reject } = Promise.withResolvers<Taken>();
    const waiter = { tenant, depth, slotOf, admit: resolve };
    this.#waiting.add(waiter);
    this.#waitingByTenant.add(tenant, 1);
    const timer = setTimeout(() => {
      this.#stopWaiting(waiter);
      reject(full());
    }, MAX_WAIT_MS);
    return promise.finally(() => clearTimeout(timer));
  }

  tryEnter(slot: Taken, depth: number): boolean {
    if (!this.#fits(slot, depth)) return false;
    this.occupy(slot);
    return true;
  }

  /** Counts a call whatever the limits, for a sandbox that has a process already. */
  occupy(slot: Taken): void {
    if (slot.calls++ === 0) this.#count(slot, 1);
  }

  leave(slot: Taken): void {
    if (--slot.calls === 0) this.#count(slot, -1);
    for (let next = this.#next(); next; next = this.#next()) {
      const taken = next.slotOf();
      this.#stopWaiting(next);
      this.occupy(taken);
      next.admit(taken);
    }
  }

  #fits(slot: Taken, depth: number): boolean {
    const reserve = Math.min(depth, MAX_RESERVE);
    // While others wait, joining a busy sandbox takes room too. Otherwise one in steady use would never be free.
    const needed = slot.calls === 0 || this.#waiting.size > 0 ? 1 : 0;
    const tenantShare = slot.tenant === undefined ? this.max : Math.ceil(this.max / 2);
    const pluginShare = Math.ceil(this.max * 0.75);
    return (
      slot.calls < MAX_CALLS_EACH + reserve &&
      this.#busy + needed <= this.max + reserve &&
      this.#busyByTenant.of(slot.tenant) + needed <= tenantShare + reserve &&
      this.#busyByPlugin.of(slot.plugin) + needed <= pluginShare + reserve
    );
  }

  /** Prefers the most deeply nested call, which frees its callers too, then the tenant with the fewest sandboxes, then the oldest. */
  #next(): Waiter<Taken> | undefined {
    let best: Waiter<Taken> | undefined;
    for (const waiter of this.#waiting) {
      if (this.#busy >= this.max + waiter.depth || (best && !this.#outranks(waiter, best))) continue;
      if (this.#fits(waiter.slotOf(), waiter.depth)) best = waiter;
    }
    return best;
  }

  #outranks(one: Waiter<Taken>, other: Waiter<Taken>): boolean {
    if (one.depth !== other.depth) return one.depth > other.depth;
    return this.#busyByTenant.of(one.tenant) < this.#busyByTenant.of(other.tenant);
  }

  #count({ tenant, plugin }: Slot, change: number): void {
    this.#busy += change;
    this.#busyByTenant.add(tenant, change);
    this.#busyByPlugin.add(plugin, change);
  }

  #stopWaiting(waiter: Waiter<Taken>): void {
    if (this.#waiting.delete(waiter)) this.#waitingByTenant.add(waiter.tenant, -1);
  }
}

function full(): RunnerFailure {
  const advice = "Try again, or raise the Gateway's modules.sandboxes.max.";
  return new RunnerFailure('unavailable', `No sandbox is free. ${advice}`);
}
