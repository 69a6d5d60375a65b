// Loses the namespace, and brings it back from an export while the operator runs.
import { RESTORED_ANNOTATION } from '../../../src/api/resource.ts';
import { MANAGED_BY_LABEL } from '../../../src/operator/children/meta.ts';
import type { ApiServer, Stored, Written } from './api-server.ts';
import { isLeaving } from './controllers.ts';
import { resourceOf, secretValue } from './resources.ts';
import type { Simulation } from './simulation.ts';

/** An export has no managed fields, so whoever restores it owns every field. */
const RESTORER = 'kubectl/update';

export interface Exported {
  plural: string;
  object: Written;
}

export interface RestorePlan {
  /** Otherwise the user's own objects, and the Secrets that the manual says to keep. */
  isWhole: boolean;
  keepsOwners: boolean;
  order(objects: Exported[]): Exported[];
  /** How long to wait after each object. */
  gapMs(object: Exported): number;
}

export const isState = ({ object }: Exported) => /^main-gateway-(key|last-good-)/.test(object.metadata.name);

function exported({ status: _status, metadata, ...fields }: Stored, keepsOwners: boolean): Written {
  const { name, labels, annotations, finalizers } = metadata;
  const ownerReferences = keepsOwners ? metadata.ownerReferences : undefined;
  return { ...fields, metadata: { name, labels, annotations, finalizers, ownerReferences } };
}

/** As `kubectl apply` does, it overwrites what the operator has made meanwhile. */
function bringBack(api: ApiServer, { plural, object }: Exported) {
  const present = api.get(plural, object.metadata.name);
  if (present === undefined) return api.create(plural, object, RESTORER);
  // Owners are merged, and the server refuses an object with two controllers.
  if (present.metadata.ownerReferences && object.metadata.ownerReferences) return present;
  return api.patch(plural, object.metadata.name, object, RESTORER);
}

/** A backup can list resources that had been deleted. The Gateway then warns, and the manual has this remedy. */
async function endRestore(simulation: Simulation) {
  const { api } = simulation.world;
  const gateway = resourceOf(api, 'main');
  if (!gateway?.status.warnings?.some((warning: string) => warning.includes(RESTORED_ANNOTATION))) return;
  simulation.note('say that the restore is over');
  api.patch('gateways', 'main', {
    metadata: { annotations: { [RESTORED_ANNOTATION]: gateway.metadata.uid } },
  });
  await simulation.settle();
}

export async function restore(simulation: Simulation, { isWhole, keepsOwners, ...plan }: RestorePlan) {
  const { world, oracle } = simulation;
  const { api } = world;
  const keyOf = () => secretValue(api, 'main-gateway-key', 'key');
  const key = resourceOf(api, 'main') && keyOf();
  const backup = api.plurals
    .filter((plural) => plural !== 'pods' && plural !== 'replicasets')
    .flatMap((plural) => api.list(plural).map((object) => ({ plural, object })))
    .filter(({ object }) => !isLeaving(object))
    .map(({ plural, object }) => ({ plural, object: exported(object, keepsOwners) }))
    .filter((each) => isWhole || isState(each) || !each.object.metadata.labels?.[MANAGED_BY_LABEL]);

  simulation.liftFaults();
  oracle.isExcused = true;
  world.stopOperator();
  for (const plural of api.plurals)
    for (const { metadata } of api.list(plural)) api.erase(plural, metadata.name);
  await world.startOperator();
  await world.settle();

  const ordered = plan.order(backup);
  const gatewayAt = ordered.findIndex(({ plural }) => plural === 'gateways');
  oracle.isExcused = ordered.findLastIndex(isState) > gatewayAt;
  const telling = ordered.filter((each) => isState(each) || each.object.apiVersion?.startsWith('hookgate'));
  const names = telling.map(({ object }) => object.metadata.name.replace('main-gateway-', ''));
  simulation.note(`restore ${JSON.stringify({ isWhole, keepsOwners })}: ${names.join(' ')}`);

  for (const each of ordered) {
    bringBack(api, each);
    await world.pass(plan.gapMs(each));
  }
  await world.settle();
  oracle.isExcused = false;
  if (key !== undefined && keyOf() !== key) oracle.violations.add("restore: the Gateway's key is another");
  await simulation.settle();
  await endRestore(simulation);
}
