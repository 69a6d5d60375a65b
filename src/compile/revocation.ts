import { auth, type Auth } from '../api/fields/auth.ts';
import type { ApiKey } from '../api/fields/common.ts';
import { anyList, field, inBoth, remainingKeys, remainingWaysIn } from '../api/fields/narrowing.ts';
import { narrowTenancy } from '../api/fields/tenancy.ts';
import { moduleSettings, type ModuleSettings } from '../api/fields/module-settings.ts';
import type { GatewaySpec, NamespaceGrant } from '../api/gateway.ts';
import type { TenantSpec } from '../api/tenant.ts';

// What a spec that was not accepted, and need not be valid, still takes away from the last good one.

function remainingKeyRefs(older: ApiKey[] = [], newer: unknown): ApiKey[] {
  return remainingKeys(older, newer, (key) => [
    field(key, 'secretKeyRef', 'name'),
    field(key, 'secretKeyRef', 'key'),
  ]);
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
  return {
    ...older,
    ...remainingWaysIn(older, newer),
    apiKeys: remainingKeyRefs(older.apiKeys, field(newer, 'apiKeys')),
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
    apiKeys: remainingKeyRefs(older.apiKeys, field(newer, 'apiKeys')),
    suspended: older.suspended === true || suspendedNow,
  };
}
