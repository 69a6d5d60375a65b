import { isPlainObject, type JsonObject } from '../../util/json.ts';
import { copyMembers, OMIT } from '../../util/members.ts';

/** Anything deeper may be a cycle, which `JSON.stringify` then refuses. */
const MAX_DEPTH = 32;

/** A copy as JSON would carry it, with ordinary numbers. Its strings are not written out and read again. */
export function plainCopy<Value>(value: Value, depth = 0): Value {
  if (value === undefined || value === null) return value;
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return (Number.isFinite(value) ? value || 0 : null) as Value;

  const isContainer = Array.isArray(value) || isPlainObject(value);
  if (!isContainer || depth > MAX_DEPTH || (value as JsonObject).toJSON !== undefined) {
    const text = JSON.stringify(value) as string | undefined;
    return (text && JSON.parse(text)) as Value;
  }
  return copyMembers(value, (member, key) => {
    const copy = plainCopy(member, depth + 1);
    if (copy !== undefined) return copy;
    return key === undefined ? null : OMIT;
  }) as Value;
}
