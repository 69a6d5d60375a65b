import type { RE2JS } from 're2js';
import type { Budget } from './budget.ts';
import { EvaluationFailure } from './errors.ts';
import { asMap, isEqual, kindOf, WRONG_TYPE } from './values.ts';

export const VARIABLES = ['caller', 'kind', 'tool', 'args', 'labels', 'now'] as const;
export type Variable = (typeof VARIABLES)[number];

/** Gives a variable's value, or undefined if it is not known, as `args` is not for a list of tools. */
export type Variables = (name: Variable) => unknown;

/** By an argument's name, why no rule may go by it. */
export type Misfits = ReadonlyMap<string, string>;

/** An item that fails costs far more than its expression does, as CEL goes on to the next after an error. */
const UNITS_PER_ITEM = 100;
const PATTERN_STEPS_PER_UNIT = 64;
const COMPARISONS_PER_UNIT = 2048;

export const LONGEST_SOUGHT = 250;

const SURROGATE_PAIR = /[\ud800-\udbff][\udc00-\udfff]/g;

const NOT_KNOWN = new EvaluationFailure('It depends on what is not known yet.');

function differOnlyInCase(a: string, b: string): boolean {
  if (a.length !== b.length || a === b) return false;
  // Most names can be told apart by their first letter, which spares folding them.
  const [first, other] = [a.charCodeAt(0) | 0x20, b.charCodeAt(0) | 0x20];
  if (first !== other && first < 0x80 && other < 0x80) return false;
  return a.toUpperCase().toLowerCase() === b.toUpperCase().toLowerCase();
}

/** One run of one expression. `instrument.ts` puts calls of these methods in place of CEL's lenient operations. */
export class Evaluation {
  /** It asked for a variable that is not known, so a failure says nothing of the call. */
  hasMetUnknown = false;
  readonly #variables: Variables;
  readonly #budget: Budget;
  readonly #patterns: readonly RE2JS[];
  readonly #misfits: Misfits | undefined;

  constructor(variables: Variables, budget: Budget, patterns: readonly RE2JS[], misfits?: Misfits) {
    this.#misfits = misfits;
    this.#variables = variables;
    this.#budget = budget;
    this.#patterns = patterns;
  }

  variable(name: Variable): unknown {
    const value = this.#variables(name);
    if (value !== undefined) return value;
    this.hasMetUnknown = true;
    throw NOT_KNOWN;
  }

  /** Counts the work on an operand. NaN is refused, as it is neither above nor below any limit. */
  operand(value: unknown): unknown {
    if (Number.isNaN(value)) throw new EvaluationFailure(WRONG_TYPE);
    this.#budget.spendOn(value);
    return value;
  }

  /** An operand of a helper, which does much more for each character. */
  parsed(value: unknown): string {
    const text = this.text(value);
    this.#budget.spend(UNITS_PER_ITEM + text.length);
    return text;
  }

  text(value: unknown): string {
    if (typeof value !== 'string') throw new EvaluationFailure(WRONG_TYPE);
    this.#budget.spendOn(value);
    return value;
  }

  /** A text's is in code points. */
  size(value: unknown): bigint {
    if (Array.isArray(value) || value instanceof Uint8Array) return BigInt(value.length);
    if (typeof value !== 'string') return BigInt(this.#mapOf(value).size);
    const pairs = this.text(value).match(SURROGATE_PAIR)?.length ?? 0;
    this.#budget.spend(pairs / 2);
    return BigInt(value.length - pairs);
  }

  declaredField(value: unknown, name: string): unknown {
    return this.#mapOf(value).get(name);
  }

  /** A text in which `sought` is looked for. The engine's search is linear only for a short one. */
  searched(text: unknown, sought: unknown): unknown {
    if (typeof text === 'string' && typeof sought === 'string' && sought.length > LONGEST_SOUGHT)
      this.#budget.spend((text.length * sought.length) / COMPARISONS_PER_UNIT);
    return this.operand(text);
  }

  /** What a loop goes over. `cost` is that of its body. */
  items(value: unknown, cost: bigint): unknown {
    const count = Array.isArray(value) ? value.length : this.#mapOf(value).size;
    this.#budget.spend(count * (UNITS_PER_ITEM + Number(cost)));
    return value;
  }

  hasField(value: unknown, name: string): boolean {
    const map = this.#mapOf(value);
    this.#budget.spend(map.size);
    for (const key of map.keys()) {
      // Some JSON readers ignore case, and would take `Amount` for the `amount` that was checked.
      if (differOnlyInCase(key, name))
        throw new EvaluationFailure('A name differs only in case from one that the rule reads.');
    }
    const misfit = this.#misfits?.get(name);
    if (misfit !== undefined && map === this.#variables('args')) throw new EvaluationFailure(misfit);
    return map.has(name);
  }

  /** `name` is written in the expression, so the message may quote it. */
  field(value: unknown, name: string): unknown {
    if (!this.hasField(value, name)) throw new EvaluationFailure(`"${name}" is missing.`);
    return this.#mapOf(value).get(name);
  }

  at(value: unknown, key: unknown): unknown {
    const isIndex = Array.isArray(value) && kindOf(key) === 'number';
    const item: unknown = isIndex ? value[Number(key)] : this.#entryOf(value, key);
    if (item === undefined) throw new EvaluationFailure('An item is missing.');
    return item;
  }

  equal(a: unknown, b: unknown): boolean {
    if (typeof a === 'string') return this.text(a) === this.text(b);
    return isEqual(a, b, (value) => this.operand(value));
  }

  isNull(value: unknown): boolean {
    return value === null;
  }

  holds(collection: unknown, wanted: unknown): boolean {
    if (!Array.isArray(collection)) return this.#entryOf(collection, wanted) !== undefined;
    this.#budget.spend(collection.length);
    const kind = kindOf(wanted);
    let hasOtherKind = false;
    for (const item of collection) {
      // As with `== null`, any value may be compared with a null in the list.
      if (kindOf(item) !== kind) hasOtherKind ||= item !== null;
      else if (this.equal(item, wanted)) return true;
    }
    if (hasOtherKind) throw new EvaluationFailure(WRONG_TYPE);
    return false;
  }

  search(text: unknown, index: bigint): boolean {
    const pattern = this.#patterns[Number(index)];
    if (typeof text !== 'string' || pattern === undefined) throw new EvaluationFailure(WRONG_TYPE);
    this.#budget.spend((text.length * pattern.programSize()) / PATTERN_STEPS_PER_UNIT);
    return pattern.test(text);
  }

  #entryOf(value: unknown, key: unknown): unknown {
    if (typeof key !== 'string') throw new EvaluationFailure(WRONG_TYPE);
    this.#budget.spendOn(key);
    return this.hasField(value, key) ? this.#mapOf(value).get(key) : undefined;
  }

  #mapOf(value: unknown): ReadonlyMap<string, unknown> {
    const map = asMap(value);
    if (map === undefined) throw new EvaluationFailure(WRONG_TYPE);
    return map;
  }
}
