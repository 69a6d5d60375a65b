import type { ResourceName } from '../../api/resource.ts';
import type { WorkloadAddress } from '../../compile/scope.ts';
import { workloadName } from './names.ts';

export const WORKLOAD_SERVICE_PORT = 8443;

export function workloadAddress(plugin: ResourceName): WorkloadAddress {
  // The cluster's domain varies, so it is left to the resolver's search path.
  return { host: `${workloadName(plugin)}.${plugin.namespace}.svc`, port: WORKLOAD_SERVICE_PORT, mtls: true };
}
