// Merge patches and field ownership, for the API server in memory. Lists count as single values.
import { isJsonObject, type JsonObject } from '../../../src/util/json.ts';

const SEPARATOR = '\n';

export function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isJsonObject(patch)) return patch;
  const merged: Record<string, unknown> = isJsonObject(target) ? { ...target } : {};
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete merged[key];
    else if (value !== undefined) merged[key] = mergePatch(merged[key], value);
  }
  return merged;
}

/** Each value that is no object, as JSON, by its path. */
export function leavesOf(value: unknown, path: string[] = [], leaves = new Map<string, string>()) {
  if (!isJsonObject(value)) return leaves.set(path.join(SEPARATOR), JSON.stringify(value));
  for (const [key, item] of Object.entries(value)) leavesOf(item, [...path, key], leaves);
  return leaves;
}

/** Also removes the objects that this leaves empty. */
export function removeLeaf(object: JsonObject, path: string) {
  const [key = '', ...rest] = path.split(SEPARATOR);
  const inner = object[key];
  if (isJsonObject(inner) && rest.length > 0) removeLeaf(inner, rest.join(SEPARATOR));
  if (rest.length === 0 || (isJsonObject(inner) && Object.keys(inner).length === 0)) delete object[key];
}
