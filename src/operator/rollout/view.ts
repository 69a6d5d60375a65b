import { isDeepStrictEqual } from 'node:util';
import type { GatewaySpec } from '../../api/gateway.ts';
import type { Parent } from '../children/meta.ts';
import type { Trouble } from '../outcome.ts';
import type { AdminDatabase } from './admin-database.ts';
import type { Fleet } from './fleet.ts';
import type { Standing } from './standing.ts';

/** What the children of a Gateway's Plugins and Tenants depend on. */
export interface Ground {
  gateway: Parent;
  /** The version in force. */
  spec: GatewaySpec;
  hashKey: string;
  database: AdminDatabase | Trouble | undefined;
  /** The CA that the Gateway names for an issuer that hands out none. */
  namedCa: string | undefined;
  /** The CAs that workloads must trust. Absent until the gateway has a certificate. */
  trustedCas: string[] | undefined;
  replicasTrustThem: boolean;
}

/** What the last pass over a Gateway found. The reconcilers of its Plugins and Tenants work from this. */
export interface GatewayView {
  /** Absent while no version of the Gateway has compiled. */
  ground: Ground | undefined;
  fleet: Fleet;
  /** By resource id. `uid` tells a resource from an earlier one of its name. */
  standings: ReadonlyMap<string, Standing & { uid: string | undefined }>;
}

/** The resources that a new view has news for. Changing one Tenant wakes no other. */
export function affectedBy(view: GatewayView, before: GatewayView | undefined): string[] {
  const isSameGround = isDeepStrictEqual(view.ground, before?.ground);
  return [...view.standings]
    .filter(([id, standing]) => !isSameGround || !isDeepStrictEqual(standing, before?.standings.get(id)))
    .map(([id]) => id);
}
