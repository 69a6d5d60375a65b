import { isJsonObject, plainValue } from '../../../util/json.ts';
import { copyMembers, OMIT } from '../../../util/members.ts';
import type { TypeName } from './config.ts';
import { ANY_KEY, descend, type PathTree, type Segment } from './paths.ts';

// In all of these, a path goes through a list to each of its items.

/** Undefined for a scalar, which holds none of the fields. */
export function pickFields(value: unknown, trees: readonly PathTree[]): unknown {
  if (!Array.isArray(value) && !isJsonObject(value)) return value === null ? null : undefined;
  return copyMembers(value, (member, key) => {
    const below = key === undefined ? trees : descend(trees, key);
    if (key !== undefined && below.length === 0) return OMIT;
    const picked = key !== undefined && hasEnd(below) ? member : pickFields(member, below);
    return picked === undefined ? OMIT : picked;
  });
}

export function dropFields(value: unknown, trees: readonly PathTree[]): unknown {
  return copyMembers(value, (member, key) => {
    if (key === undefined) return dropFields(member, trees);
    const below = descend(trees, key);
    if (below.length === 0) return member;
    return hasEnd(below) ? OMIT : dropFields(member, below);
  });
}

/** Whether every value at the path passes. Where one is missing, `test` is given undefined. */
export function everyAt(value: unknown, path: Segment[], test: (found: unknown) => boolean, at = 0): boolean {
  const segment = path[at];
  if (segment === undefined) return test(value);
  if (Array.isArray(value)) return value.every((item) => everyAt(item, path, test, at));
  if (!isJsonObject(value)) return test(undefined);
  if (segment === ANY_KEY) return Object.values(value).every((member) => everyAt(member, path, test, at + 1));

  const isPresent = typeof segment === 'string' && Object.hasOwn(value, segment);
  return everyAt(isPresent ? value[segment] : undefined, path, test, at + 1);
}

export function hasType(value: unknown, type: TypeName): boolean {
  const plain = plainValue(value);
  if (type === 'integer') return Number.isInteger(plain);
  if (type === 'array') return Array.isArray(plain);
  if (type === 'object') return isJsonObject(plain);
  return type === 'null' ? plain === null : typeof plain === type;
}

export function isDefined(value: unknown): boolean {
  return value !== undefined;
}

function hasEnd(trees: readonly PathTree[]): boolean {
  return trees.some((tree) => tree.ends);
}
