import {
  API_VERSION,
  kind,
  pluralOf,
  type Kind,
  type Resource,
  type ResourceName,
} from '../../api/resource.ts';
import type { KubeObject, ResourceType } from '../../kube/objects.ts';
import type { Parent } from '../children/meta.ts';

export function typeOf(ourKind: Kind): ResourceType {
  return { apiVersion: API_VERSION, kind: ourKind, plural: pluralOf(ourKind) };
}

export function asResource(object: KubeObject): Resource & Parent {
  const { namespace, name, uid, generation = 1 } = object.metadata;
  return { kind: kind.parse(object.kind), namespace, name, uid, generation, spec: object.spec };
}

export function nameInId(id: string): ResourceName {
  const [written, namespace = '', name = ''] = id.split('/');
  return { kind: kind.parse(written), namespace, name };
}

export function isBeingDeleted(object: KubeObject): boolean {
  return object.metadata.deletionTimestamp !== undefined;
}
