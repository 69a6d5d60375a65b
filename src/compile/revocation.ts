import { z } from 'zod';
import { auth, type Auth } from '../api/fields/auth.ts';
import type { ApiKey } from '../api/fields/common.ts';
import { narrowTenancy } from '../api/fields/tenancy.ts';
import { moduleSettings, type ModuleSettings } from '../api/fields/module-settings.ts';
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

function remainingAuth(older: Auth, newer: unknown): Auth {
  const trustsSameTokens = (['issuer', 'audience'] as const).every(
    (key) => field(newer, 'jwt', key) === older.jwt?.[key],
  );
  return {
    ...older,
    anonymous: older.anonymous && field(newer, 'anonymous') === true,
    apiKeys: remainingKeys(older.apiKeys, field(newer, 'apiKeys')),
    jwt: trustsSameTokens ? older.jwt : undefined,
    // Two lists in which the first match wins have no common part, so newer ones apply if they are valid.
    rules: auth.shape.rules.safeParse(field(newer, 'rules')).data ?? older.rules,
    admins: auth.shape.admins.safeParse(field(newer, 'admins')).data ?? older.admins,
  };
}

function remainingModules(older: ModuleSettings | undefined, newer: unknown): ModuleSettings | undefined {
  const { grants, ceilings } = moduleSettings.shape;
  const remaining = {
    ...older,
    trusted: inBoth(older?.trusted, field(newer, 'trusted')),
    // As with access rules, newer ones apply if they are valid.
    grants: grants.safeParse(field(newer, 'grants')).data ?? older?.grants,
    ceilings: ceilings.safeParse(field(newer, 'ceilings')).data ?? older?.ceilings,
  };
  // Its version must not change for a field that says nothing.
  return Object.values(remaining).some((value) => value !== undefined) ? remaining : older;
}

export function narrowGateway(older: GatewaySpec, newer: unknown): GatewaySpec {
  return {
    ...older,
    auth: remainingAuth(older.auth, field(newer, 'auth')),
    tenancy: narrowTenancy(older.tenancy, field(newer, 'tenancy')),
    modules: remainingModules(older.modules, field(newer, 'modules')),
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
