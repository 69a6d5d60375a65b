import { isDeepStrictEqual } from 'node:util';
import { gatewayOf, resourceId } from '../api/resource.ts';
import type { Change } from '../kube/object-cache.ts';
import { POD, type KubeObject } from '../kube/objects.ts';
import { addressOf } from './child-health.ts';
import { CHILD_TYPES, DATA_TYPES } from './cluster/cluster.ts';
import { asResource, isBeingDeleted, isPaused } from './cluster/resources.ts';
import type { Context } from './reconcilers/context.ts';

/** A watch can tell of our own write before its answer has come. */
const ECHO_MS = 250;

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

/** Says which resources each event in the cluster calls for a pass over. Returns a way to wake them all. */
export function wireEvents(context: Context): () => void {
  const { cluster, sessions } = context;
  const wake = (object: KubeObject): void => context.wake(resourceId(asResource(object)));
  const wakeGatewayOf = (member: KubeObject): void => {
    const gateway = gatewayOf(asResource(member));
    if (gateway !== undefined) context.wake(resourceId(gateway));
  };
  // Each publication comes back as several events, and a pass over thousands of Tenants is not cheap.
  const wakeUnlessEcho = (gateway: KubeObject, child: KubeObject): void => {
    setTimeout(() => cluster.isOwnWrite(child) || wake(gateway), ECHO_MS).unref();
  };
  const wakeAll = (): void => {
    for (const kind of ['Gateway', 'Plugin', 'Tenant'] as const) cluster.store(kind).list().forEach(wake);
  };

  cluster.store('Gateway').onChange((change) => {
    const annotationsOf = (object?: KubeObject): unknown => object?.metadata.annotations;
    if (!isDeepStrictEqual(annotationsOf(change.previous), annotationsOf(change.current)))
      wake(change.object);
    if (!changesIntent(change)) return;
    wake(change.object);
    // The Secrets that one Gateway uses are closed to the Plugins and Tenants of all.
    for (const id of sessions.keys()) context.wake(id);
    if (change.current === undefined || isBeingDeleted(change.current))
      cluster.membersOf(asResource(change.object)).forEach(wake);
  });

  for (const kind of ['Plugin', 'Tenant'] as const) {
    cluster.store(kind).onChange((change) => {
      wake(change.object);
      if (changesIntent(change)) wakeGatewayOf(change.object);
    });
  }

  for (const type of [...CHILD_TYPES, POD]) {
    cluster.store(type).onChange((change) => {
      const parent = cluster.parentOf(change.object);
      if (parent === undefined) return;
      if (parent.kind === 'Gateway' && DATA_TYPES.includes(type) && change.current !== undefined) {
        return wakeUnlessEcho(parent, change.current);
      }
      wake(parent);
      if (type !== POD) return;
      if (parent.kind === 'Gateway') context.probeSoon(asResource(parent));
      // A rotation waits for the pods of workloads to be replaced.
      if (parent.kind === 'Plugin' && startsOrEnds(change)) wakeGatewayOf(parent);
    });
  }

  for (const type of DATA_TYPES) {
    cluster.store(type).onChange(({ object }) => {
      for (const [id, session] of sessions) if (session.watches(object.metadata)) context.wake(id);
    });
  }
  for (const reflector of cluster.reflectors) reflector.onMissingChange(wakeAll);
  return wakeAll;
}
