import { isJsonObject, plainValue } from '../../../util/json.ts';
import type { TypeName } from './config.ts';
import { ANY_KEY, descend, type PathTree, type Segment } from './paths.ts';

// In all of these, a path goes through a list to each of its items.

/** Undefined for a scalar, which holds none of the fields. */
export function pickFields(value: unknown, trees: readonly PathTree[]): unknown {
  if (Array.isArray(value)) return value.map((item) => pickFields(item, trees)).filter(isDefined);
  if (!isJsonObject(value)) return value === null ? null : undefined;
  return mapMembers(value, trees, (member, below) => {
    if (below.length === 0) return undefined;
    return below.some((tree) => tree.ends) ? member : pickFields(member, below);
  });
}

export function dropFields(value: unknown, trees: readonly PathTree[]): unknown {
  if (Array.isArray(value)) return value.map((item) => dropFields(item, trees));
  if (!isJsonObject(value)) return value;
  return mapMembers(value, trees, (member, below) => {
    if (below.length === 0) return member;
    return below.some((tree) => tree.ends) ? undefined : dropFields(member, below);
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

function mapMembers(
  object: object,
  trees: readonly PathTree[],
  edit: (member: unknown, below: PathTree[]) => unknown,
): unknown {
  const members = Object.entries(object).map(([key, member]) => [key, edit(member, descend(trees, key))]);
  return Object.fromEntries(members.filter(([, member]) => isDefined(member)));
}
