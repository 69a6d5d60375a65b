import type { ConfigAccess } from '../../api/config-access.ts';
import type { GatewayConfig, GatewayEntry, SecretPart } from '../../api/config.ts';
import { accessRule, type AccessRule } from '../../api/fields/access.ts';
import { auth as authSchema, type Auth } from '../../api/fields/auth.ts';
import {
  field,
  narrowTenancy,
  remainingAuthMethods,
  remainingKeys,
} from '../../manifests/narrowing/fields.ts';

function withRemainingKeys(older: SecretPart, newer: Pick<SecretPart, 'apiKeys'>): SecretPart {
  return { ...older, apiKeys: remainingKeys(older.apiKeys, newer.apiKeys, (key) => field(key, 'sha256')) };
}

/** The older entry, without the credentials and methods of authentication that a newer one, which is not loaded, has taken away. */
export function withRevocations(
  { spec, secret, ...rest }: GatewayEntry,
  newer: ConfigAccess['gateway'],
): GatewayEntry {
  const auth = { ...spec.auth, ...remainingAuthMethods(spec.auth, newer.spec.auth) };
  return {
    ...rest,
    spec: { ...spec, auth, tenancy: narrowTenancy(spec.tenancy, newer.spec.tenancy) },
    secret: withRemainingKeys(secret, newer.secret),
  };
}

/** Who may still call under the older config, while the newer one is being loaded or cannot be read. */
export function whileLoading(older: GatewayConfig, newer: ConfigAccess): GatewayConfig {
  const gateway = withRevocations(older.gateway, newer.gateway);
  // Its callers would otherwise be served with no tenant, and so without their tenant's plugins.
  gateway.spec.tenancy = {
    ...gateway.spec.tenancy,
    defaultTenant: older.gateway.spec.tenancy?.defaultTenant,
  };

  const byName = new Map(newer.tenants.map((tenant) => [tenant.name, tenant]));
  const tenants = older.tenants.flatMap((tenant) => {
    const same = byName.get(tenant.name);
    if (same === undefined) return [];
    const secret = withRemainingKeys(tenant.secret, same.secret);
    return [{ ...tenant, secret, suspended: tenant.suspended || same.suspended }];
  });
  return { ...older, gateway, tenants };
}

/** A rule that is not understood refuses nobody, and so leaves the decision to the older rules. */
function understoodRule(written: unknown): AccessRule | [] {
  const rule = accessRule.safeParse(written).data;
  return rule ?? (field(written, 'effect') === 'deny' ? [] : { effect: 'allow' });
}

/** The access rules of a newer `auth` block, of any format. They may only be used together with the older ones. */
export function understoodRules(older: Auth, newer: ConfigAccess['gateway']['spec']['auth']): Auth {
  const { impliedScopes, admins } = authSchema.shape;
  return {
    rules: Array.isArray(newer.rules) ? newer.rules.flatMap(understoodRule) : undefined,
    impliedScopes: impliedScopes.catch(older.impliedScopes).parse(newer.impliedScopes),
    admins: admins.catch(older.admins).parse(newer.admins),
  };
}
