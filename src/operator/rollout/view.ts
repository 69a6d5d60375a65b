import { isDeepStrictEqual } from 'node:util';
import type { DatabaseLogin } from '../../api/database-address.ts';
import type { GatewayDatabase } from '../../api/fields/database.ts';
import type { GatewaySpec } from '../../api/gateway.ts';
import type { Parent } from '../children/meta.ts';
import type { NotReady } from '../outcome.ts';
import type { Fleet } from './fleet.ts';
import type { RolloutState } from './rollout-state.ts';

export interface AdminDatabase {
  spec: GatewayDatabase;
  /** Jobs read it from the Secret. The operator keeps it to rerun a failed Job when it changes, and to clean up without a Job. */
  login: DatabaseLogin;
}

/** The Gateway as it is in force: what the child objects of its Plugins and Tenants are built from. */
export interface ActiveGateway {
  gateway: Parent;
  /** The version in force. */
  spec: GatewaySpec;
  hashKey: string;
  database: AdminDatabase | NotReady | undefined;
  /** The CA that the Gateway names for an issuer that hands out none. */
  namedCa: string | undefined;
  /** The CAs that workloads must trust. Absent until the gateway has a certificate. */
  trustedCas: string[] | undefined;
  replicasTrustThem: boolean;
}

/** What the last pass over a Gateway found. The reconcilers of its Plugins and Tenants work from this. */
export interface GatewayView {
  /** Absent while no version of the Gateway has compiled. */
  active: ActiveGateway | undefined;
  fleet: Fleet;
  /** By resource id. `uid` tells a resource from an earlier one of its name. */
  rollouts: ReadonlyMap<string, RolloutState & { uid: string | undefined }>;
}

/** The resources whose part of the view has changed. Changing one Tenant enqueues no other. */
export function affectedBy(view: GatewayView, before: GatewayView | undefined): string[] {
  const isSameGateway = isDeepStrictEqual(view.active, before?.active);
  return [...view.rollouts]
    .filter(([id, rollout]) => !isSameGateway || !isDeepStrictEqual(rollout, before?.rollouts.get(id)))
    .map(([id]) => id);
}
