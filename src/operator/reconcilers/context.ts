import { gatewayOf, resourceId, type ResourceName } from '../../api/resource.ts';
import type { EventRecorder } from '../../kube/events.ts';
import type { KubeObject } from '../../kube/objects.ts';
import type { OperatorSettings } from '../children/meta.ts';
import type { ChildWriter } from '../cluster/child-writer.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { asResource, isBeingDeleted } from '../cluster/resources.ts';
import { waiting, type NotReady } from '../outcome.ts';
import type { GatewayTracker } from '../rollout/tracker.ts';
import type { RolloutState } from '../rollout/rollout-state.ts';
import type { GatewayView } from '../rollout/view.ts';
import type { Report } from '../status.ts';
import type { JobSlots } from './job-slots.ts';
import type { VerifiedAdmin } from './tenant-database.ts';

export interface Context {
  cluster: Cluster;
  children: ChildWriter;
  events: EventRecorder;
  settings: OperatorSettings;
  /** By the Gateway's id. */
  trackers: Map<string, GatewayTracker>;
  jobSlots: JobSlots;
  /** By the Tenant's id. */
  verifiedAdmins: Map<string, VerifiedAdmin>;
  /** Asks for a pass over a resource, by its id. */
  enqueue(id: string): void;
  /** Asks a Gateway's replicas soon what they have loaded. */
  probeSoon(gateway: ResourceName): void;
}

/** Undefined means that there is nothing to say: the resource is gone, or another pass is on its way. */
export type Reconciler = (object: KubeObject, context: Context) => Promise<Report | undefined>;

export type Membership =
  | { state: 'noGateway'; notReady: NotReady }
  | { state: 'blocked'; notReady: NotReady }
  // The Gateway's reconciler has yet to see this generation, and will enqueue the resource when it has.
  | { state: 'unseen' }
  | { state: 'seen'; view: GatewayView; rollout: RolloutState | undefined };

/** What the Gateway's last pass found for a Plugin or Tenant. One that is being deleted has no rollout state. */
export function membershipOf(object: KubeObject, { cluster, trackers }: Context): Membership {
  const member = asResource(object);
  const name = gatewayOf(member);
  const gateway = name && cluster.resource(name);
  if (name === undefined || gateway === undefined || isBeingDeleted(gateway)) {
    const message = `There is no Gateway "${name?.name}" in namespace ${name?.namespace}. Create it.`;
    return { state: 'noGateway', notReady: waiting('GatewayNotFound', message) };
  }

  const tracker = trackers.get(resourceId(name));
  const { view, blocked } = tracker?.gateway.uid === gateway.metadata.uid ? tracker : {};
  if (blocked !== undefined) return { state: 'blocked', notReady: blocked };
  const rollout = view?.rollouts.get(resourceId(member));
  const isSeen = isBeingDeleted(object)
    ? rollout === undefined
    : rollout?.uid === member.uid && rollout?.generation === member.generation;
  return view !== undefined && isSeen ? { state: 'seen', view, rollout } : { state: 'unseen' };
}

/** While a Gateway's passes end early, nobody knows what is enforced, so none of its members may stay Ready. */
export function blockMembers(gateway: ResourceName, { reason }: NotReady, context: Context): void {
  const tracker = context.trackers.get(resourceId(gateway));
  const message = `No change reaches Gateway "${gateway.name}" (${reason}). See its status.`;
  if (tracker === undefined || tracker.blocked?.message === message) return;
  tracker.blocked = waiting('GatewayNotReady', message);
  tracker.view = undefined;
  for (const member of context.cluster.membersOf(gateway)) context.enqueue(resourceId(asResource(member)));
}
