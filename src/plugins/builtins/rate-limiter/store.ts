import type { Rate } from './rate.ts';

export const ALGORITHMS = ['fixed_window', 'sliding_window', 'token_bucket'] as const;
export type Algorithm = (typeof ALGORITHMS)[number];

/** One allowance that a call draws on. */
export interface Budget {
  /** Unique within the tenant. */
  key: string;
  rate: Rate;
}

export interface Reading {
  limit: number;
  remaining: number;
  /** Until the window ends, the oldest call leaves it, or the bucket is full. */
  resetMs: number;
  /** Until one more call would fit. It has a meaning only when none remains. */
  waitMs: number;
}

export interface Decision {
  allowed: boolean;
  /** One for each budget, after the charge if there was one. */
  readings: Reading[];
}

/** `full`: there is no room to count a new caller. `away`: the store did not answer. */
export type Outcome = Decision | 'full' | 'away';

export interface Store {
  /** Charges every budget, or none if any of them is spent. */
  take(tenant: string | undefined, budgets: readonly Budget[]): Outcome | Promise<Outcome>;
  close?(): void;
}

/** Whole milliseconds. */
export type Clock = () => number;
