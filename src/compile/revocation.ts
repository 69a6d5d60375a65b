import { auth, type Auth } from '../api/fields/auth.ts';
import type { ApiKey } from '../api/fields/common.ts';
import { moduleSettings, type ModuleSettings } from '../api/fields/module-settings.ts';
import type { ModuleManifest } from '../api/fields/module.ts';
import type { GatewaySpec, NamespaceGrant } from '../api/gateway.ts';
import type { PluginSpec } from '../api/plugin.ts';
import type { TenantSpec } from '../api/tenant.ts';
import {
  anyList,
  commonPaths,
  field,
  inBoth,
  narrowTenancy,
  remainingAuthMethods,
  remainingKeys,
} from '../manifests/narrowing/fields.ts';
import { narrowManifest } from '../manifests/narrowing/module.ts';
import { isJsonObject } from '../util/json.ts';

// A rejected edit still revokes access. These functions remove from the last good spec what the new one,
// valid or not, no longer grants.

const NO_CALLS = { actions: [], schedules: [], allowedCallers: [] };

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
    ...remainingAuthMethods(older, newer),
    apiKeys: remainingKeyRefs(older.apiKeys, field(newer, 'apiKeys')),
    // Ordered rule lists cannot be intersected, so the newer list applies if it is valid.
    rules: auth.shape.rules.safeParse(field(newer, 'rules')).data ?? older.rules,
    admins: auth.shape.admins.safeParse(field(newer, 'admins')).data ?? older.admins,
  };
}

/** With no grants at all, a baseline Plugin from another namespace may use nothing. */
function withoutGrants({ modules, allowedNamespaces = [] }: GatewaySpec): ModuleSettings['grants'] {
  const plugins = allowedNamespaces.filter((grant) => grant.baselinePlugins).map(({ name }) => `${name}/*`);
  return modules?.grants && plugins.length > 0
    ? [{ plugins, permissions: [] }, ...modules.grants]
    : modules?.grants;
}

function remainingModules(gateway: GatewaySpec, newer: unknown): ModuleSettings | undefined {
  const { modules: older } = gateway;
  const written = field(newer, 'grants');
  const { grants, ceilings } = moduleSettings.shape;
  const remaining = {
    ...older,
    trusted: inBoth(older?.trusted, field(newer, 'trusted')),
    // As with access rules, newer ones apply if they are valid.
    grants:
      written === undefined ? withoutGrants(gateway) : (grants.safeParse(written).data ?? older?.grants),
    ceilings: ceilings.safeParse(field(newer, 'ceilings')).data ?? older?.ceilings,
  };
  // An object with no field set would change the Gateway's version for nothing.
  return Object.values(remaining).some((value) => value !== undefined) ? remaining : older;
}

function remainingDatabase(older: GatewaySpec['database'], newer: unknown): GatewaySpec['database'] {
  if (older?.sharedSchema === undefined || older.sharedSchema === field(newer, 'sharedSchema')) return older;
  return { ...older, sharedSchema: undefined };
}

export function narrowGateway(older: GatewaySpec, newer: unknown): GatewaySpec {
  return {
    ...older,
    auth: remainingAuth(older.auth, field(newer, 'auth')),
    tenancy: narrowTenancy(older.tenancy, field(newer, 'tenancy')),
    modules: remainingModules(older, field(newer, 'modules')),
    database: remainingDatabase(older.database, field(newer, 'database')),
    allowedNamespaces: remainingGrants(older.allowedNamespaces, field(newer, 'allowedNamespaces')),
    allowedServiceAccounts: inBoth(older.allowedServiceAccounts, field(newer, 'allowedServiceAccounts')),
  };
}

export function narrowPlugin(older: PluginSpec, newer: unknown): PluginSpec {
  const { module, tenantOverridable } = older;
  const listed = anyList.parse(field(newer, 'tenantOverridable')).filter((path) => typeof path === 'string');
  const edited = field(newer, 'module');
  const givesUpTrust =
    module?.executionMode === 'trusted' && isJsonObject(edited) && edited.executionMode !== 'trusted';
  return {
    ...older,
    ...(tenantOverridable && {
      tenantOverridable: commonPaths(tenantOverridable, listed, (path) => path.split('.')),
    }),
    ...(givesUpTrust && { module: { ...module, executionMode: 'sandboxed' } }),
  };
}

/** The manifest of `built`, less what the Plugin as it is written now takes away. Its hooks stay, so that no guardrail is lost. */
export function remainingManifest(
  manifest: ModuleManifest,
  built: PluginSpec,
  newer: unknown,
): ModuleManifest {
  const module = field(newer, 'module');
  // A module that is becoming a workload has to go on guarding until that can answer.
  const narrowed = isJsonObject(module) ? narrowManifest(manifest, module) : manifest;

  const isNewly = (value: unknown, ...path: string[]): boolean =>
    value !== undefined && field(newer, ...path) === value && field(built, ...path) !== value;
  const isWithdrawn =
    isNewly('disabled', 'mode') ||
    isNewly(true, 'shadow') ||
    isNewly(field(newer, 'tenantRef', 'name'), 'tenantRef', 'name');
  return isWithdrawn ? { ...narrowed, ...NO_CALLS } : narrowed;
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
