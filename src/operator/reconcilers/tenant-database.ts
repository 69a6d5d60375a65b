import type { DatabaseLogin } from '../../api/database-address.ts';
import { tenantStatus, type TenantStatus } from '../../api/status.ts';
import { placeOf, type TenantPlace } from '../../api/tenant-place.ts';
import type { KubeObject } from '../../kube/objects.ts';
import type { Parent } from '../children/meta.ts';
import type { TenantDatabase } from '../children/tenant.ts';
import type { ActiveGateway, AdminDatabase } from '../rollout/view.ts';

/** The administrator of a database that a Tenant's Job has reached. It is held in memory only. */
export interface VerifiedAdmin {
  login: DatabaseLogin;
  /** The Gateway's namespace, in which a short host name is resolved. */
  namespace: string;
  place: TenantPlace;
}

export function recordedDatabase(object: KubeObject): TenantStatus['database'] {
  return tenantStatus.safeParse(object.status).data?.database;
}

export function targetOf(
  tenant: Parent,
  { gateway, spec }: ActiveGateway,
  admin: AdminDatabase,
): TenantDatabase {
  return { tenant, gateway, gatewaySpec: spec, database: admin.spec, place: placeOf(tenant, gateway, spec) };
}
