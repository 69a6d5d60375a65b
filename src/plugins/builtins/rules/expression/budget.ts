import { EvaluationFailure } from './errors.ts';

const UNITS_PER_CALL = 1_000_000;
export const CHARACTERS_PER_UNIT = 32;

/** Made once, as a loop can meet it on each of its remaining turns. */
const TOO_MUCH = new EvaluationFailure('The arguments are too large to check. Send less at a time.');

/** The work that one Plugin's rules may still do for one call. It is counted, so a verdict never depends on load. */
export class Budget {
  #left: number;

  /** `share` is the part of a call's work that it allows. */
  constructor(share = 1) {
    this.#left = UNITS_PER_CALL * share;
  }

  get isSpent(): boolean {
    return this.#left < 0;
  }

  spend(units: number): void {
    this.#left -= units;
    if (this.isSpent) throw TOO_MUCH;
  }

  /** For one pass over a value, without what is nested in it. */
  spendOn(value: unknown): void {
    if (typeof value === 'string' || value instanceof Uint8Array)
      this.spend(value.length / CHARACTERS_PER_UNIT);
    else if (Array.isArray(value)) this.spend(value.length);
    else if (value instanceof Map) this.spend(value.size);
  }
}
