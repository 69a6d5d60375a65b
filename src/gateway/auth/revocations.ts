import type { GatewayConfig, GatewayEntry, SecretPart } from '../../api/config.ts';
import {
  field,
  narrowTenancy,
  remainingAuthMethods,
  remainingKeys,
} from '../../manifests/narrowing/fields.ts';

function withRemainingKeys(older: SecretPart, newer: SecretPart): SecretPart {
  return { ...older, apiKeys: remainingKeys(older.apiKeys, newer.apiKeys, (key) => field(key, 'sha256')) };
}

/** The older entry, without the credentials and methods of authentication that a newer one, which is not loaded, has taken away. */
export function withRevocations({ spec, secret, ...rest }: GatewayEntry, newer: GatewayEntry): GatewayEntry {
  const auth = { ...spec.auth, ...remainingAuthMethods(spec.auth, newer.spec.auth) };
  return {
    ...rest,
    spec: { ...spec, auth, tenancy: narrowTenancy(spec.tenancy, newer.spec.tenancy) },
    secret: withRemainingKeys(secret, newer.secret),
  };
}

/** Who may still call under the older config, while the newer one is being loaded. */
export function whileLoading(older: GatewayConfig, newer: GatewayConfig): GatewayConfig {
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
