import { GROUP } from '../../api/resource.ts';
import { hasStatusCode } from '../../kube/errors.ts';
import type { KubeObject } from '../../kube/objects.ts';
import type { Cluster } from './cluster.ts';
import { asResource, isBeingDeleted, typeOf } from './resources.ts';

const FINALIZER = `${GROUP}/cleanup`;

export function hasFinalizer({ metadata }: KubeObject): boolean {
  return metadata.finalizers?.includes(FINALIZER) ?? false;
}

export async function setFinalizer(cluster: Cluster, object: KubeObject, wanted: boolean): Promise<void> {
  if (hasFinalizer(object) === wanted) return;
  const { resourceVersion, finalizers: present = [] } = object.metadata;
  const finalizers = wanted ? [...present, FINALIZER] : present.filter((name) => name !== FINALIZER);
  try {
    // The list is replaced whole, so the version guards against losing someone else's entry.
    const patch = { metadata: { resourceVersion, finalizers } };
    const { kind } = asResource(object);
    const written = await cluster.client.mergePatch(typeOf(kind), object.metadata, patch);
    if (isBeingDeleted(object) && finalizers.length === 0) cluster.store(kind).noteDeletion(object);
    else cluster.noteWrite(written);
  } catch (error) {
    if (wanted || !hasStatusCode(error, 404)) throw error;
  }
}
