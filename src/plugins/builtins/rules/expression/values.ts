// JSON as CEL's values, and the strict comparison of those.
import { isJsonObject, isLongInteger, isPlainObject, plainValue } from '../../../../util/json.ts';
import { EvaluationFailure } from './errors.ts';

const LONGEST_INTEGER = 20;

export const WRONG_TYPE = 'A value is not of the type that the rule expects.';

/** Maps stand for objects, so that a key such as `constructor` is only a key. */
export function toCel(value: unknown): unknown {
  if (typeof value !== 'object') return value;
  if (Array.isArray(value)) return value.map(toCel);
  if (isJsonObject(value)) {
    const map = new Map<string, unknown>();
    for (const key of Object.keys(value)) map.set(key, toCel(value[key]));
    return map;
  }
  // Two long ids can round to one double.
  if (isLongInteger(value) && value.rawJSON.length <= LONGEST_INTEGER) return BigInt(value.rawJSON);
  return plainValue(value);
}

/** A map that is written in an expression is a plain object. */
export function asMap(value: unknown): ReadonlyMap<string, unknown> | undefined {
  if (value instanceof Map) return value as Map<string, unknown>;
  return isPlainObject(value) ? new Map(Object.entries(value)) : undefined;
}

/** Values of one kind can be compared. All numbers are one kind. */
export function kindOf(value: unknown): unknown {
  if (value === null) return null;
  if (typeof value === 'bigint') return 'number';
  if (typeof value !== 'object') return typeof value;
  if (isPlainObject(value)) return Map;
  return value instanceof Uint8Array ? Uint8Array : value.constructor;
}

/**
 * CEL finds `"true" == true` false, which would let a value of another type past a rule. Here it has no answer.
 * `visit` is called with each value that is compared.
 */
export function isEqual(a: unknown, b: unknown, visit: (value: unknown) => void): boolean {
  visit(a);
  visit(b);
  const kind = kindOf(a);
  if (kind !== kindOf(b)) throw new EvaluationFailure(WRONG_TYPE);
  if (kind === 'number') return (a as number) <= (b as number) && (a as number) >= (b as number);
  if (typeof a !== 'object' || a === null) return a === b;

  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, index) => isEqual(item, b[index], visit));
  if (a instanceof Uint8Array) return Buffer.compare(a, b as Uint8Array) === 0;
  const [left, right] = [asMap(a), asMap(b)];
  if (left === undefined || right === undefined) return a.valueOf() === (b as object).valueOf();
  const isInRight = ([key, item]: [string, unknown]): boolean =>
    right.has(key) && isEqual(item, right.get(key), visit);
  return left.size === right.size && left.entries().every(isInRight);
}
