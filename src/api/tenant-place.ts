import { createHmac } from 'node:crypto';
import { z } from 'zod';
import { DEFAULT_INSTALLATION } from './fields/database.ts';
import type { GatewaySpec } from './gateway.ts';
import { contentHash } from '../util/hash.ts';
import { resourceId, type ResourceName } from './resource.ts';

/** The longest name leaves room for a suffix within PostgreSQL's 63 bytes. */
const sqlName = z.string().regex(/^[a-z_][a-z0-9_]{0,49}$/);

/** A tenant's names in the database. */
export const tenantPlace = z.strictObject({
  /** The Tenant's resource id. */
  tenant: z.string(),
  /** The login that plugins use. The tenant's own schema has the same name. */
  login: sqlName,
  /** With `isolateDb: false`, the one schema of all the Gateway's tenants. */
  common: z.strictObject({ schema: sqlName, gateway: z.string() }).optional(),
  sharedSchema: z.string().optional(),
  /** The administrator's schema, which records what has been applied. */
  records: sqlName,
});
export type TenantPlace = z.infer<typeof tenantPlace>;

/** From names alone, so that a Tenant that is created again, or restored from a backup, finds its data. */
export function schemaName(tenant: ResourceName, installation = DEFAULT_INSTALLATION): string {
  const readable = tenant.name.replaceAll(/[^a-z0-9]/g, '_').slice(0, 30);
  return `t_${readable}_${contentHash([installation, tenant.namespace, tenant.name]).slice(0, 12)}`;
}

export function placeOf(
  tenant: ResourceName,
  gateway: ResourceName,
  { database, tenancy }: Pick<GatewaySpec, 'database' | 'tenancy'>,
): TenantPlace {
  const { installation = DEFAULT_INSTALLATION, sharedSchema } = database ?? {};
  const gatewayId = resourceId(gateway);
  return {
    tenant: resourceId(tenant),
    login: schemaName(tenant, installation),
    common:
      tenancy?.isolateDb === false
        ? { schema: `t_all_${contentHash([installation, gatewayId])}`, gateway: gatewayId }
        : undefined,
    sharedSchema,
    records:
      installation === DEFAULT_INSTALLATION ? 'hookgate_records' : `hookgate_${contentHash(installation)}`,
  };
}

/** Where the tenant's tables are. */
export function schemaOf({ common, login }: TenantPlace): string {
  return common?.schema ?? login;
}

/** Derived, so that nobody has to read a Secret for each tenant. A Tenant that is created again has a new uid. */
export function loginPassword(key: string, tenant: ResourceName & { uid?: string | undefined }): string {
  const subject = JSON.stringify(['tenant login', resourceId(tenant), tenant.uid]);
  return createHmac('sha256', key).update(subject).digest('base64url');
}

/** How `hookgate provision` ends when a migration or a seed file is at fault. */
export const SCRIPT_FAILURE_EXIT_CODE = 3;
