import { RESTORED_ANNOTATION, type Resource } from '../../api/resource.ts';
import type { KubeObject } from '../../kube/objects.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { nameInId } from '../cluster/resources.ts';
import type { PersistedState } from './persisted-state.ts';

// A backup comes back in any order. A resource that has a restored last good version, and does not exist, has not
// been deleted: it is still to come.

const MAX_NAMED = 10;

/** Stops waiting for the resources that have arrived, or for all if the Gateway says that the restore is over. */
export function withoutArrivals(
  state: PersistedState,
  gateway: KubeObject,
  cluster: Cluster,
): PersistedState {
  if (state.awaited.size === 0) return state;
  const { uid, annotations } = gateway.metadata;
  const isOver = annotations?.[RESTORED_ANNOTATION] === uid;
  const awaited = [...state.awaited].filter((id) => !isOver && cluster.resource(nameInId(id)) === undefined);
  return { ...state, awaited: new Set(awaited) };
}

/** A Plugin guards meanwhile. A Tenant would grant access, so it stays out until it is back. */
export function awaitedPlugins({ awaited, histories }: PersistedState): Resource[] {
  return [...awaited].flatMap((id) => {
    const name = nameInId(id);
    const lastGood = histories.get(id)?.lastGood;
    if (name.kind !== 'Plugin' || lastGood === undefined) return [];
    return { ...name, generation: lastGood.generation, spec: lastGood.spec, isAwaited: true };
  });
}

export function restoreWarnings({ awaited }: PersistedState, { metadata }: KubeObject): string[] {
  if (awaited.size === 0) return [];
  const ids = [...awaited].toSorted();
  const named = ids.slice(0, MAX_NAMED).join(', ') + (ids.length > MAX_NAMED ? ' and more' : '');
  const remedy = `If they are not coming, annotate this Gateway with ${RESTORED_ANNOTATION}=${metadata.uid}.`;
  return [
    `These are in the restored last good versions, and do not exist yet: ${named}. The Plugins among them stay in force. ${remedy}`,
  ];
}
