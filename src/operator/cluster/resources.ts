import {
  API_VERSION,
  kind,
  PAUSE_ANNOTATION,
  pluralOf,
  type Kind,
  type Resource,
  type ResourceName,
} from '../../api/resource.ts';
import type { KubeObject, ResourceType } from '../../kube/objects.ts';
import type { Parent } from '../children/meta.ts';
import { waiting, type NotReady } from '../outcome.ts';

export function typeOf(ourKind: Kind): ResourceType {
  return { apiVersion: API_VERSION, kind: ourKind, plural: pluralOf(ourKind) };
}

export function asResource(object: KubeObject): Resource & Parent {
  const { namespace, name, uid, generation = 1 } = object.metadata;
  return {
    kind: kind.parse(object.kind),
    namespace,
    name,
    uid,
    generation,
    spec: object.spec,
    paused: isPaused(object),
  };
}

export function nameInId(id: string): ResourceName {
  const [written, namespace = '', name = ''] = id.split('/');
  return { kind: kind.parse(written), namespace, name };
}

export function isBeingDeleted(object: KubeObject): boolean {
  return object.metadata.deletionTimestamp !== undefined;
}

export function isPaused({ metadata }: KubeObject): boolean {
  return metadata.annotations?.[PAUSE_ANNOTATION] === 'true';
}

export function kindMissing({ kind, apiVersion }: ResourceType): NotReady {
  return waiting('KindMissing', `The cluster does not know ${kind} (${apiVersion}). Install its CRD.`);
}
