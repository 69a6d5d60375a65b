import { isDeepStrictEqual } from 'node:util';
import { gatewayOf, resourceId } from '../api/resource.ts';
import type { Change } from '../kube/object-cache.ts';
import { POD, type KubeObject } from '../kube/objects.ts';
import { addressOf } from './child-health.ts';
import { CHILD_TYPES, DATA_TYPES } from './cluster/cluster.ts';
import { asResource, isBeingDeleted, isPaused } from './cluster/resources.ts';
import type { Context } from './reconcilers/context.ts';

/** A watch event for our own write can arrive before the reply to that write. */
const OWN_WRITE_DELAY_MS = 250;

/** False for a change to status alone, which is mostly our own write coming back. */
function changesIntent({ previous, current }: Change): boolean {
  if (previous === undefined || current === undefined) return true;
  const intentOf = (object: KubeObject): unknown[] => [
    object.metadata.generation,
    isBeingDeleted(object),
    isPaused(object),
  ];
  return !isDeepStrictEqual(intentOf(previous), intentOf(current));
}

function startsOrEnds({ previous, current }: Change): boolean {
  return (previous && addressOf(previous)) !== (current && addressOf(current));
}

/** Maps each watch event to the resources that it enqueues. Returns a function that enqueues them all. */
export function wireEvents(context: Context): () => void {
  const { cluster, trackers } = context;
  const enqueue = (object: KubeObject): void => context.enqueue(resourceId(asResource(object)));
  const enqueueGatewayOf = (member: KubeObject): void => {
    const gateway = gatewayOf(asResource(member));
    if (gateway !== undefined) context.enqueue(resourceId(gateway));
  };
  // Each publication comes back as several events, and a pass over thousands of Tenants is not cheap.
  const enqueueUnlessOwnWrite = (gateway: KubeObject, child: KubeObject): void => {
    setTimeout(() => cluster.isOwnWrite(child) || enqueue(gateway), OWN_WRITE_DELAY_MS).unref();
  };
  const enqueueAll = (): void => {
    for (const kind of ['Gateway', 'Plugin', 'Tenant'] as const) cluster.store(kind).list().forEach(enqueue);
  };

  cluster.store('Gateway').onChange((change) => {
    // Whoever deletes a Gateway and orphans its children keeps its key and last good versions too.
    if (change.object.metadata.finalizers?.includes('orphan') && isBeingDeleted(change.object))
      trackers.delete(resourceId(asResource(change.object)));
    const annotationsOf = (object?: KubeObject): unknown => object?.metadata.annotations;
    if (!isDeepStrictEqual(annotationsOf(change.previous), annotationsOf(change.current)))
      enqueue(change.object);
    if (!changesIntent(change)) return;
    enqueue(change.object);
    // The Secrets that one Gateway uses are closed to the Plugins and Tenants of all.
    for (const id of trackers.keys()) context.enqueue(id);
    if (change.current === undefined || isBeingDeleted(change.current))
      cluster.membersOf(asResource(change.object)).forEach(enqueue);
  });

  for (const kind of ['Plugin', 'Tenant'] as const) {
    cluster.store(kind).onChange((change) => {
      enqueue(change.object);
      if (changesIntent(change)) enqueueGatewayOf(change.object);
    });
  }

  for (const type of [...CHILD_TYPES, POD]) {
    cluster.store(type).onChange((change) => {
      const parent = cluster.parentOf(change.object);
      if (parent === undefined) return;
      if (parent.kind === 'Gateway' && DATA_TYPES.includes(type) && change.current !== undefined) {
        return enqueueUnlessOwnWrite(parent, change.current);
      }
      enqueue(parent);
      if (type !== POD) return;
      if (parent.kind === 'Gateway') context.probeSoon(asResource(parent));
      // A rotation waits for the pods of workloads to be replaced.
      if (parent.kind === 'Plugin' && startsOrEnds(change)) enqueueGatewayOf(parent);
    });
  }

  for (const type of DATA_TYPES) {
    cluster.store(type).onChange(({ object }) => {
      for (const [id, tracker] of trackers) if (tracker.watches(object.metadata)) context.enqueue(id);
    });
  }
  for (const reflector of cluster.reflectors) reflector.onMissingChange(enqueueAll);
  return enqueueAll;
}
