import { unescape } from 'node:querystring';
import { isJsonObject } from './json.ts';

/** The keys of a JSON Pointer, written plainly (`/a/b`) or as a URI fragment (`#/a/b`). */
export function pointerParts(pointer: string): string[] {
  const [, ...parts] = (pointer.startsWith('#') ? unescape(pointer) : pointer).split('/');
  return parts.map((part) => part.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function valueAt(root: unknown, path: readonly (string | number)[]): unknown {
  let value = root;
  for (const key of path) {
    if (Array.isArray(value)) value = value[Number(key)];
    else value = isJsonObject(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  }
  return value;
}
