import { gatewayOf, resourceId, type ResourceName } from '../../api/resource.ts';
import type { EventRecorder } from '../../kube/events.ts';
import type { KubeObject } from '../../kube/objects.ts';
import type { OperatorSettings } from '../children/meta.ts';
import type { ChildWriter } from '../cluster/child-writer.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { asResource, isBeingDeleted } from '../cluster/resources.ts';
import { waiting, type Trouble } from '../outcome.ts';
import type { GatewaySession } from '../rollout/session.ts';
import type { Standing } from '../rollout/standing.ts';
import type { GatewayView } from '../rollout/view.ts';
import type { Report } from '../status.ts';
import type { JobSlots } from './job-slots.ts';
import type { ProvenAdmin } from './tenant-database.ts';

export interface Context {
  cluster: Cluster;
  children: ChildWriter;
  events: EventRecorder;
  settings: OperatorSettings;
  /** By the Gateway's id. */
  sessions: Map<string, GatewaySession>;
  jobSlots: JobSlots;
  /** By the Tenant's id. */
  provenAdmins: Map<string, ProvenAdmin>;
  /** Asks for a pass over a resource, by its id. */
  wake(id: string): void;
  /** Asks a Gateway's replicas soon what they have loaded. */
  probeSoon(gateway: ResourceName): void;
}

/** Undefined means that there is nothing to say: the resource is gone, or another pass is on its way. */
export type Reconciler = (object: KubeObject, context: Context) => Promise<Report | undefined>;

export type Placing =
  | { state: 'noGateway'; trouble: Trouble }
  // The Gateway's reconciler has yet to see this generation, and will wake the resource when it has.
  | { state: 'unseen' }
  | { state: 'seen'; view: GatewayView; standing: Standing | undefined };

/** Where a Plugin or Tenant stands with its Gateway. One that is being deleted has no standing. */
export function placingOf(object: KubeObject, { cluster, sessions }: Context): Placing {
  const member = asResource(object);
  const name = gatewayOf(member);
  const gateway = name && cluster.resource(name);
  if (name === undefined || gateway === undefined || isBeingDeleted(gateway)) {
    const message = `There is no Gateway "${name?.name}" in namespace ${name?.namespace}. Create it.`;
    return { state: 'noGateway', trouble: waiting('GatewayNotFound', message) };
  }

  const session = sessions.get(resourceId(name));
  const view = session?.gateway.uid === gateway.metadata.uid ? session.view : undefined;
  const standing = view?.standings.get(resourceId(member));
  const isSeen = isBeingDeleted(object)
    ? standing === undefined
    : standing?.uid === member.uid && standing?.generation === member.generation;
  return view !== undefined && isSeen ? { state: 'seen', view, standing } : { state: 'unseen' };
}
