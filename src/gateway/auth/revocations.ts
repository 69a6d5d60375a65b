import type { GatewayEntry, HashedApiKey } from '../../api/config.ts';
import { narrowTenancy } from '../../api/fields/tenancy.ts';
import { canonicalJson } from '../../api/json.ts';

function inBoth(older: string[] = [], newer: string[] = []): string[] {
  return older.filter((item) => newer.includes(item));
}

function remainingKeys(older: HashedApiKey[], newer: HashedApiKey[]): HashedApiKey[] {
  return older.flatMap((key) => {
    const same = newer.find(({ sha256, user }) => sha256 === key.sha256 && user === key.user);
    if (same === undefined) return [];
    return { ...key, groups: inBoth(key.groups, same.groups), scopes: inBoth(key.scopes, same.scopes) };
  });
}

/** The older entry, without the ways in that a newer one, which could not be loaded, has taken away. */
export function withRevocations(older: GatewayEntry, newer: GatewayEntry): GatewayEntry {
  const { auth, tenancy } = older.spec;
  const trustOf = ({ spec: { auth } }: GatewayEntry): string =>
    canonicalJson([auth.jwt?.issuer, auth.jwt?.audience, auth.jwt?.jwksUri]);
  return {
    ...older,
    spec: {
      ...older.spec,
      auth: {
        ...auth,
        anonymous: auth.anonymous && newer.spec.auth.anonymous,
        jwt: trustOf(older) === trustOf(newer) ? auth.jwt : undefined,
      },
      tenancy: narrowTenancy(tenancy, newer.spec.tenancy),
    },
    secret: { ...older.secret, apiKeys: remainingKeys(older.secret.apiKeys, newer.secret.apiKeys) },
  };
}
