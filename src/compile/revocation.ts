import { z } from 'zod';
import type { ApiKey } from '../api/fields/common.ts';
import type { GatewaySpec, NamespaceGrant } from '../api/gateway.ts';
import { isJsonObject } from '../api/json.ts';
import type { TenantSpec } from '../api/tenant.ts';

// Taking access away must work even when the rest of an edit is broken. So these functions read the newer
// spec field by field without checking it, and keep only the access that both versions give.

function field(value: unknown, ...path: string[]): unknown {
  return path.reduce((parent, key) => (isJsonObject(parent) ? parent[key] : undefined), value);
}

const anyList = z.array(z.unknown()).catch([]);

function inBoth<Item>(older: Item[] | undefined, newer: unknown): Item[] | undefined {
  const kept = anyList.parse(newer);
  return older?.filter((item) => kept.includes(item));
}

function remainingKeys(older: ApiKey[] = [], newer: unknown): ApiKey[] {
  const candidates = anyList.parse(newer);
  return older.flatMap((key) => {
    const same = candidates.find(
      (candidate) =>
        field(candidate, 'user') === key.user &&
        field(candidate, 'secretKeyRef', 'name') === key.secretKeyRef.name &&
        field(candidate, 'secretKeyRef', 'key') === key.secretKeyRef.key,
    );
    if (same === undefined) return [];
    const groups = inBoth(key.groups, field(same, 'groups'));
    return [{ ...key, groups, scopes: inBoth(key.scopes, field(same, 'scopes')) }];
  });
}

function remainingGrants(older: NamespaceGrant[] = [], newer: unknown): NamespaceGrant[] {
  const candidates = anyList.parse(newer);
  return older.map((grant) => {
    const same = candidates.find((candidate) => field(candidate, 'name') === grant.name);
    return {
      name: grant.name,
      kinds: inBoth(grant.kinds, field(same, 'kinds')) ?? [],
      tenantIds: inBoth(grant.tenantIds, field(same, 'tenantIds')),
      baselinePlugins: grant.baselinePlugins && field(same, 'baselinePlugins') === true,
      serviceAccounts: inBoth(grant.serviceAccounts, field(same, 'serviceAccounts')),
    };
  });
}

export function narrowGateway(older: GatewaySpec, newer: unknown): GatewaySpec {
  const tenancyEnded = field(newer, 'tenancy', 'enabled') === false;
  return {
    ...older,
    auth: {
      ...older.auth,
      anonymous: older.auth.anonymous && field(newer, 'auth', 'anonymous') === true,
      apiKeys: remainingKeys(older.auth.apiKeys, field(newer, 'auth', 'apiKeys')),
    },
    tenancy: tenancyEnded ? { ...older.tenancy, enabled: false } : older.tenancy,
    allowedNamespaces: remainingGrants(older.allowedNamespaces, field(newer, 'allowedNamespaces')),
    allowedServiceAccounts: inBoth(older.allowedServiceAccounts, field(newer, 'allowedServiceAccounts')),
  };
}

export function narrowTenant(older: TenantSpec, newer: unknown): TenantSpec {
  // Whatever is written there but false, such as "yes", was meant to suspend.
  const suspendedNow = (field(newer, 'suspended') ?? false) !== false;
  return {
    ...older,
    apiKeys: remainingKeys(older.apiKeys, field(newer, 'apiKeys')),
    suspended: older.suspended === true || suspendedNow,
  };
}
