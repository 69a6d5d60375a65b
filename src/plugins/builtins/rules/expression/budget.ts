import { EvaluationFailure } from './errors.ts';

const UNITS_PER_CALL = 1_000_000;
const CHARACTERS_PER_UNIT = 32;

/** The work that one Plugin's rules may still do for one call. It is counted, so a verdict never depends on load. */
export class Budget {
  #left = UNITS_PER_CALL;

  spend(units: number): void {
    this.#left -= units;
    if (this.#left < 0)
      throw new EvaluationFailure('The arguments are too large to check. Send less at a time.');
  }

  /** For one pass over a value, without what is nested in it. */
  spendOn(value: unknown): void {
    if (typeof value === 'string' || value instanceof Uint8Array)
      this.spend(value.length / CHARACTERS_PER_UNIT);
    else if (Array.isArray(value)) this.spend(value.length);
    else if (value instanceof Map) this.spend(value.size);
  }
}
