import { isJsonObject } from './json.ts';

/** Every string and map key of a value, in no set order. It does not recurse, so no depth is too great. */
export function* textsIn(value: unknown): Generator<string> {
  const waiting = [value];
  while (waiting.length > 0) {
    const next = waiting.pop();
    if (typeof next === 'string') yield next;
    else if (Array.isArray(next)) for (const item of next) waiting.push(item);
    else if (isJsonObject(next)) for (const [key, item] of Object.entries(next)) waiting.push(key, item);
  }
}
