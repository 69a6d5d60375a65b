import type { JsonObject } from '../../util/json.ts';

/** JSON would change or refuse some part of the value. */
const UNUSUAL = Symbol('unusual');
/** Anything deeper may be a cycle. */
const MAX_DEPTH = 32;

/** A copy as JSON would carry it, with ordinary numbers. */
export function plainCopy<Value>(value: Value): Value {
  if (value === undefined) return value;
  // Most values are JSON already, and their strings need not be written out and read again.
  const copy = directCopy(value, 0);
  return (copy === UNUSUAL ? JSON.parse(JSON.stringify(value)) : copy) as Value;
}

function directCopy(value: unknown, depth: number): unknown {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0) ? value : UNUSUAL;
  if (typeof value !== 'object' || depth > MAX_DEPTH || (value as JsonObject).toJSON !== undefined)
    return UNUSUAL;
  if (Array.isArray(value)) return copyOfList(value, depth);
  return Object.getPrototypeOf(value) === Object.prototype ? copyOfMap(value as JsonObject, depth) : UNUSUAL;
}

function copyOfList(list: unknown[], depth: number): unknown {
  const copy: unknown[] = [];
  for (let index = 0; index < list.length; index++) {
    const item = directCopy(list[index], depth + 1);
    if (item === UNUSUAL) return UNUSUAL;
    copy.push(item);
  }
  return copy;
}

function copyOfMap(map: JsonObject, depth: number): unknown {
  const copy: JsonObject = {};
  for (const key of Object.keys(map)) {
    const given = map[key];
    if (given === undefined) continue;
    const member = directCopy(given, depth + 1);
    if (member === UNUSUAL || key === '__proto__') return UNUSUAL;
    copy[key] = member;
  }
  return copy;
}
