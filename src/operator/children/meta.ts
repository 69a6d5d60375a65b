import { contentHash } from '../../util/hash.ts';
import { API_VERSION, GROUP, resourceId, type ResourceName } from '../../api/resource.ts';
import type { Manifest, ResourceType } from '../../kube/objects.ts';
import type { Bodies } from './bodies.ts';
import { childName } from './names.ts';

export const MANAGED_BY_LABEL = 'app.kubernetes.io/managed-by';
export const MANAGER = 'hookgate';
/** Names the resource that a child is for, by a hash of its id. It works across namespaces, unlike an owner. */
export const FOR_LABEL = `${GROUP}/for`;
export const COMPONENT_LABEL = 'app.kubernetes.io/component';

/** One of our resources as a cluster knows it. Outside a cluster it has no uid. */
export interface Parent extends ResourceName {
  uid?: string | undefined;
}

/** What the operator's own installation decides about the pods that it makes. */
export interface OperatorSettings {
  image: string;
  imagePullPolicy?: string | undefined;
  /** The operator's own namespace. */
  namespace: string;
}

export function forLabelOf(parent: ResourceName): string {
  return contentHash(resourceId(parent));
}

export function labelsFor(parent: ResourceName): Record<string, string> {
  return { [MANAGED_BY_LABEL]: MANAGER, [FOR_LABEL]: forLabelOf(parent) };
}

/** They are also the selector, which cannot change, so they hold nothing that might. */
export function podLabels(
  parent: ResourceName,
  component: 'gateway' | 'plugin' | 'provision',
): Record<string, string> {
  return {
    ...labelsFor(parent),
    [COMPONENT_LABEL]: component,
    'app.kubernetes.io/instance': childName(parent.name, component),
  };
}

/** An object that the operator wants to exist. */
export interface Child {
  type: ResourceType;
  manifest: Manifest;
}

/** Stands for a child where only its name matters, as in a list of what to keep. */
export function namedChild(type: ResourceType, namespace: string, name: string): Child {
  return { type, manifest: { metadata: { namespace, name } } };
}

export interface ChildPlace {
  parent: Parent;
  /** The child's owner reference, which also decides its namespace. Default: the parent. */
  owner?: Parent;
}

/** For a child in the Gateway's namespace. Owners cannot cross namespaces, so the Gateway owns it for a parent elsewhere. */
export function besideGateway(parent: Parent, gateway: Parent): ChildPlace {
  return { parent, owner: parent.namespace === gateway.namespace ? parent : gateway };
}

export function child<Kind extends keyof Bodies>(
  type: ResourceType<Kind>,
  name: string,
  { parent, owner = parent }: ChildPlace,
  body: NoInfer<Bodies[Kind]>,
): Child {
  const { uid } = owner;
  const ownerReferences =
    uid === undefined
      ? undefined
      : [{ apiVersion: API_VERSION, kind: owner.kind, name: owner.name, uid, controller: true }];
  const metadata = { name, namespace: owner.namespace, labels: labelsFor(parent), ownerReferences };
  return { type, manifest: { apiVersion: type.apiVersion, kind: type.kind, metadata, ...body } };
}

/** It outlives its parent, as far as the garbage collector goes. */
export function withoutOwner({ kind, namespace, name }: Parent): ChildPlace {
  return { parent: { kind, namespace, name } };
}

export function secretBody(values: Readonly<Record<string, string>>): { data: Record<string, string> } {
  const encoded = Object.entries(values).map(
    ([key, value]) => [key, Buffer.from(value).toString('base64')] as const,
  );
  return { data: Object.fromEntries(encoded) };
}
