import type { Expiring } from '../shared/tenant-table.ts';
import type { Thresholds } from './config.ts';

/** The window moves in this many steps, so a circuit's size does not grow with traffic. */
const SLICES = 60;
const MIN_IDLE_MS = 3_600_000;

interface Slice {
  leavesAt: number;
  calls: number;
  failures: number;
}

export type Admission =
  | { state: 'closed' }
  | { state: 'open'; waitMs: number }
  /** This call tests the tool. */
  | { state: 'probe'; probe: number }
  /** Another call is testing it. */
  | { state: 'probing' };

export interface Health {
  calls: number;
  failures: number;
  consecutiveFailures: number;
  /** The rest of the cooldown. */
  waitMs: number;
  halfOpen: boolean;
}

/** The state of one tool for one tenant. */
export class Circuit implements Expiring {
  expiresAt = 0;
  readonly #thresholds: Thresholds;
  #slices: Slice[] = [];
  #consecutiveFailures = 0;
  /** Undefined while closed. Once it has passed, the circuit is half-open. */
  #openUntil: number | undefined;
  /** When the running probe is given up. Each has its own, so it also tells them apart. */
  #probeDeadline: number | undefined;

  constructor(thresholds: Thresholds) {
    this.#thresholds = thresholds;
  }

  admit(now: number): Admission {
    if (this.#openUntil === undefined) return { state: 'closed' };
    if (now < this.#openUntil) return { state: 'open', waitMs: this.#openUntil - now };
    if (this.#probeDeadline !== undefined && now < this.#probeDeadline) return { state: 'probing' };

    // A probe may never report: a later plugin can block it, or its caller can leave.
    this.#probeDeadline = now + this.#cooldownMs;
    this.#keepFrom(now);
    return { state: 'probe', probe: this.#probeDeadline };
  }

  /** While open or half-open, only the probe's result counts: any other call began before the circuit opened. */
  record(failed: boolean, probe: unknown, now: number): Health {
    this.#keepFrom(now);
    while (this.#slices[0] && this.#slices[0].leavesAt <= now) this.#slices.shift();

    if (this.#openUntil === undefined) {
      this.#count(failed, now);
      if (failed && this.#isUnhealthy(now)) this.#openUntil = now + this.#cooldownMs;
    } else if (probe !== undefined && probe === this.#probeDeadline) {
      this.#probeDeadline = undefined;
      this.#openUntil = failed ? now + this.#cooldownMs : undefined;
      // The failures of the outage must not count against a tool that has recovered.
      if (!failed) this.#slices = [];
      this.#count(failed, now);
    }
    return this.#health(now);
  }

  get #cooldownMs(): number {
    return this.#thresholds.cooldown_seconds * 1000;
  }

  #keepFrom(now: number): void {
    this.expiresAt = now + this.#cooldownMs + Math.max(MIN_IDLE_MS, this.#thresholds.window_seconds * 1000);
  }

  #count(failed: boolean, now: number): void {
    const windowMs = this.#thresholds.window_seconds * 1000;
    let slice = this.#slices.at(-1);
    if (!slice || now + windowMs - slice.leavesAt >= windowMs / SLICES) {
      slice = { leavesAt: now + windowMs, calls: 0, failures: 0 };
      this.#slices.push(slice);
    }
    slice.calls++;
    if (failed) slice.failures++;
    this.#consecutiveFailures = failed ? this.#consecutiveFailures + 1 : 0;
  }

  #isUnhealthy(now: number): boolean {
    const { min_calls, error_rate_threshold, consecutive_failure_threshold } = this.#thresholds;
    const { calls, failures, consecutiveFailures } = this.#health(now);
    if (consecutiveFailures >= consecutive_failure_threshold) return true;
    return calls >= min_calls && failures / calls >= error_rate_threshold;
  }

  #health(now: number): Health {
    return {
      calls: this.#slices.reduce((sum, slice) => sum + slice.calls, 0),
      failures: this.#slices.reduce((sum, slice) => sum + slice.failures, 0),
      consecutiveFailures: this.#consecutiveFailures,
      waitMs: Math.max(0, (this.#openUntil ?? now) - now),
      halfOpen: this.#openUntil !== undefined && now >= this.#openUntil,
    };
  }
}
