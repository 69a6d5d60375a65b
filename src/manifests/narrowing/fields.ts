import { z } from 'zod';
import type { Auth } from '../../api/fields/auth.ts';
import type { ApiKey } from '../../api/fields/common.ts';
import type { Tenancy } from '../../api/fields/tenancy.ts';
import { isJsonObject } from '../../util/json.ts';

// Taking access away must work even when the rest of an edit is broken. So these functions read the newer
// version field by field without checking it, and keep only the access that both versions give.

export function field(value: unknown, ...path: string[]): unknown {
  return path.reduce((parent, key) => (isJsonObject(parent) ? parent[key] : undefined), value);
}

export const anyList = z.array(z.unknown()).catch([]);

export function inBoth<Item>(older: Item[] | undefined, newer: unknown): Item[] | undefined {
  const kept = anyList.parse(newer);
  return older?.filter((item) => kept.includes(item));
}

/** A path stands for all that is under it, so of two that meet, the longer one remains. */
export function commonPaths(older: string[], newer: string[], partsOf: (path: string) => string[]): string[] {
  const isUnder = (path: string, above: string): boolean =>
    partsOf(above).every((part, index) => part === partsOf(path)[index]);
  const common = older.flatMap((path) =>
    newer.some((above) => isUnder(path, above)) ? path : newer.filter((below) => isUnder(below, path)),
  );
  return [...new Set(common)];
}

/** `secretOf` gives what tells one key of a user from another. */
export function remainingKeys<Key extends Pick<ApiKey, 'groups' | 'scopes'>>(
  older: Key[],
  newer: unknown,
  secretOf: (key: unknown) => unknown,
): Key[] {
  const nameOf = (key: unknown): string => JSON.stringify([field(key, 'user'), secretOf(key)]);
  const candidates = Map.groupBy(anyList.parse(newer), nameOf);
  return older.flatMap((key) => {
    const [same] = candidates.get(nameOf(key)) ?? [];
    if (same === undefined) return [];
    const groups = inBoth(key.groups, field(same, 'groups'));
    return [{ ...key, groups, scopes: inBoth(key.scopes, field(same, 'scopes')) }];
  });
}

type AuthMethods = Pick<Auth, 'anonymous' | 'jwt'>;

/** The ways in that need no key. */
export function remainingAuthMethods({ anonymous, jwt }: AuthMethods, newer: unknown): AuthMethods {
  const trustsSameTokens = (['issuer', 'audience', 'jwksUri'] as const).every(
    (key) => field(newer, 'jwt', key) === jwt?.[key],
  );
  return {
    anonymous: anonymous && field(newer, 'anonymous') === true,
    jwt: trustsSameTokens ? jwt : undefined,
  };
}

/** The older settings, less the access that newer ones take away. Those need not be valid. */
export function narrowTenancy(older: Tenancy = {}, written: unknown): Tenancy {
  const newer = isJsonObject(written) ? written : {};
  const narrowed = { ...older };
  if (newer.enabled === false) narrowed.enabled = false;
  if (newer.required === true) narrowed.required = true;
  // Without any of these, there is less access.
  for (const key of [
    'defaultTenant',
    'trustHeader',
    'isolateDb',
    'isolateCache',
    'isolateScheduler',
  ] as const) {
    if (newer[key] !== older[key]) delete narrowed[key];
  }
  return narrowed;
}
