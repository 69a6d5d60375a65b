import { isJsonObject, isLongInteger, isRawNumber, numberOf } from '../../../util/json.ts';
import { mapMembers } from '../../../util/members.ts';
import { copyJson } from '../../../pipeline/values.ts';

const MAX_DEPTH = 128;
/** Work is counted in characters read. Reaching a value at all costs this many. */
export const STEP = 32;

/** Ends a validation that would cost too much. Its message is the verdict. */
export class TooCostlyError extends Error {}

/** A value as the validator can read it, and the work that may still be spent on it. */
export class Subject {
  readonly value: unknown;
  /** Each list whose numbers were rounded, as it was. */
  readonly #exactLists = new Map<unknown, unknown[]>();
  #size = 0;
  #allowance: number;

  constructor(value: unknown, allowanceOf: (size: number) => number) {
    this.value = this.#withPlainNumbers(value, 0);
    this.#allowance = allowanceOf(this.#size);
  }

  spend(work: number): void {
    this.#allowance -= work;
    if (this.#allowance < 0) throw new TooCostlyError('takes too much work to check against this schema');
  }

  /** Long ids that round to one double are still different, while `5` and `5.0` are the same. */
  exact(list: unknown[]): unknown[] {
    const exact = this.#exactLists.get(list);
    return exact ? copyJson(exact, (raw) => (isLongInteger(raw) ? raw : numberOf(raw))) : list;
  }

  #withPlainNumbers(value: unknown, depth: number): unknown {
    if (depth > MAX_DEPTH) throw new TooCostlyError(`is nested more than ${MAX_DEPTH} deep`);
    this.#size += STEP + breadthOf(value);
    if (isRawNumber(value)) return numberOf(value);
    if (typeof value !== 'object') return value;

    const plain = mapMembers(value, (member) => this.#withPlainNumbers(member, depth + 1));
    if (plain !== value && Array.isArray(value)) this.#exactLists.set(plain, value);
    return plain;
  }
}

/** What one pass over a value costs, without going into its members. */
export function breadthOf(value: unknown): number {
  if (typeof value === 'string' || Array.isArray(value)) return value.length;
  return isJsonObject(value) ? Object.keys(value).reduce((sum, key) => sum + key.length + 1, 0) : 0;
}
