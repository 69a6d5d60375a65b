import { isJsonObject, isPlainObject, isRawNumber, type RawNumber } from '../util/json.ts';
import { copyMembers } from '../util/members.ts';

/** A deep copy. Unlike `structuredClone` it keeps raw numbers, or puts what `replaceRaw` gives in their place. */
export function copyJson<Value>(value: Value, replaceRaw?: (raw: RawNumber) => unknown): Value {
  function copy(part: unknown): unknown {
    if (typeof part !== 'object' || part === null) return part;
    if (Array.isArray(part) || isPlainObject(part)) return copyMembers(part, copy);
    if (!isRawNumber(part)) return structuredClone(part);
    return replaceRaw ? replaceRaw(part) : part;
  }
  return copy(value) as Value;
}

/** Deep equality that stops at shared parts, so it is cheap for a copy made on write. */
export function sameJson(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (Array.isArray(a)) {
    return Array.isArray(b) && a.length === b.length && a.every((item, index) => sameJson(item, b[index]));
  }
  if (isRawNumber(a)) return isRawNumber(b) && a.rawJSON === b.rawJSON;
  if (!isJsonObject(a) || !isJsonObject(b)) return false;
  if (!isPlainObject(a) || !isPlainObject(b)) return JSON.stringify(a) === JSON.stringify(b);
  const keys = Object.keys(a);
  if (keys.length !== Object.keys(b).length) return false;
  return keys.every((key) => Object.hasOwn(b, key) && sameJson(a[key], b[key]));
}

const MAX_BYTES_PER_CODE_UNIT = 3;

/** The length of a value as compact JSON, not counting escapes. Counting stops once it is past `limit`. */
export function jsonLength(value: unknown, limit: number): number {
  return sizeOf(value, limit, codeUnits);
}

/** Whether a value is over `limit` bytes as compact UTF-8 JSON, not counting escapes. */
export function exceedsBytes(value: unknown, limit: number, length = jsonLength(value, limit)): boolean {
  // Lengths cost nothing to read, and settle all but the largest payloads.
  if (length * MAX_BYTES_PER_CODE_UNIT <= limit) return false;
  return length > limit || sizeOf(value, limit, utf8Bytes) > limit;
}

function codeUnits(text: string): number {
  return text.length;
}

function utf8Bytes(text: string): number {
  return Buffer.byteLength(text);
}

// A loop rather than recursion, since the caller chooses the depth.
function sizeOf(root: unknown, limit: number, measure: (text: string) => number): number {
  const waiting = [root];
  let size = 0;
  while (waiting.length > 0 && size <= limit) {
    const value = waiting.pop();
    if (typeof value === 'string') {
      size += measure(value) + '""'.length;
    } else if (Array.isArray(value)) {
      size += 1 + Math.max(value.length, 1);
      for (const item of value) waiting.push(item);
    } else if (isJsonObject(value)) {
      const keys = Object.keys(value);
      size += 1 + Math.max(keys.length, 1);
      for (const key of keys) {
        size += measure(key) + '"":'.length;
        waiting.push(value[key]);
      }
    } else {
      size += (isRawNumber(value) ? value.rawJSON : String(value)).length;
    }
  }
  return size;
}
