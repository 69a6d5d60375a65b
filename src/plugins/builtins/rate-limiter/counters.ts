import type { Expiring } from '../shared/tenant-table.ts';
import type { Rate } from './rate.ts';
import type { Algorithm, Reading } from './store.ts';

/** One budget's state in memory. `redis-scripts.ts` holds the same rules for Redis. */
export interface Counter extends Expiring {
  read(rate: Rate, now: number): Reading;
  /** Follows a `read` at the same time that found room. */
  charge(rate: Rate, now: number): void;
}

class FixedWindow implements Counter {
  expiresAt = 0;
  #used = 0;

  read({ count, windowMs }: Rate, now: number): Reading {
    const isOpen = now < this.expiresAt;
    const resetMs = isOpen ? this.expiresAt - now : windowMs;
    return { limit: count, remaining: isOpen ? count - this.#used : count, resetMs, waitMs: resetMs };
  }

  charge({ windowMs }: Rate, now: number): void {
    if (now >= this.expiresAt) {
      this.expiresAt = now + windowMs;
      this.#used = 0;
    }
    this.#used++;
  }
}

class SlidingWindow implements Counter {
  expiresAt = 0;
  /** When each admitted call leaves the window. Those before `#oldest` have left. */
  #departures: number[] = [];
  #oldest = 0;

  read({ count, windowMs }: Rate, now: number): Reading {
    while ((this.#departures[this.#oldest] ?? Infinity) <= now) this.#oldest++;
    const used = this.#departures.length - this.#oldest;
    const resetMs = (this.#departures[this.#oldest] ?? now + windowMs) - now;
    return { limit: count, remaining: count - used, resetMs, waitMs: resetMs };
  }

  charge({ windowMs }: Rate, now: number): void {
    // Copying only when half are gone keeps the cost of a call constant on average.
    if (this.#oldest * 2 > this.#departures.length) {
      this.#departures = this.#departures.slice(this.#oldest);
      this.#oldest = 0;
    }
    this.expiresAt = now + windowMs;
    this.#departures.push(this.expiresAt);
  }
}

/** A token is `windowMs` units and each millisecond repays `count` of them, so no refill is lost to rounding. */
class TokenBucket implements Counter {
  expiresAt = 0;
  #debt = 0;
  #chargedAt = 0;

  read(rate: Rate, now: number): Reading {
    const { count, windowMs } = rate;
    const debt = this.#debtAt(rate, now);
    return {
      limit: count,
      remaining: count - Math.ceil(debt / windowMs),
      resetMs: Math.ceil(debt / count),
      waitMs: Math.max(0, Math.ceil((debt - (count - 1) * windowMs) / count)),
    };
  }

  charge(rate: Rate, now: number): void {
    this.#debt = this.#debtAt(rate, now) + rate.windowMs;
    this.#chargedAt = now;
    this.expiresAt = now + Math.ceil(this.#debt / rate.count);
  }

  #debtAt({ count }: Rate, now: number): number {
    return Math.max(0, this.#debt - (now - this.#chargedAt) * count);
  }
}

export const COUNTERS: Record<Algorithm, new () => Counter> = {
  fixed_window: FixedWindow,
  sliding_window: SlidingWindow,
  token_bucket: TokenBucket,
};
