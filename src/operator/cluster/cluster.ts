import { LRUCache } from 'lru-cache';
import { gatewayOf, kind, resourceId, type Kind, type ResourceName } from '../../api/resource.ts';
import type { KubeClient } from '../../kube/client.ts';
import * as kube from '../../kube/objects.ts';
import type { KubeObject, ObjectName, ResourceType } from '../../kube/objects.ts';
import { Reflector } from '../../kube/reflector.ts';
import type { Selection } from '../../kube/wire.ts';
import { FOR_LABEL, forLabelOf, MANAGED_BY_LABEL, MANAGER } from '../children/meta.ts';
import { ContentCache } from './content-cache.ts';
import { asResource, typeOf } from './resources.ts';
import { Store, type Index } from './store.ts';

/** In the order in which to delete them: a Certificate that outlived its Secret would bring it back. */
export const CHILD_TYPES: readonly ResourceType[] = [
  kube.DEPLOYMENT,
  kube.JOB,
  kube.INGRESS,
  kube.HTTP_ROUTE,
  kube.SERVICE,
  kube.DISRUPTION_BUDGET,
  kube.NETWORK_POLICY,
  kube.CERTIFICATE,
  kube.ISSUER,
  kube.ROLE_BINDING,
  kube.ROLE,
  kube.SERVICE_ACCOUNT,
  kube.CONFIG_MAP,
  kube.SECRET,
];

/** A resource may reference any Secret or ConfigMap, so all are watched, but only their metadata. */
export const DATA_TYPES: readonly ResourceType[] = [kube.SECRET, kube.CONFIG_MAP];

const OURS: Selection = { labelSelector: `${MANAGED_BY_LABEL}=${MANAGER}` };

function gatewayIdOf(member: KubeObject): string | undefined {
  const gateway = gatewayOf(asResource(member));
  return gateway && resourceId(gateway);
}

/** The operator's picture of the cluster, kept current by watches. */
export class Cluster {
  readonly client: KubeClient;
  readonly secrets: ContentCache;
  readonly configMaps: ContentCache;
  readonly #stores = new Map<string, Store>();
  readonly #childrenByParent = new Map<ResourceType, Index>();
  readonly #parentsByLabel: Index[];
  readonly #membersByGateway: Index[];
  /** The version that our last write gave each object, by uid. */
  readonly #ownVersions = new LRUCache<string, string>({ max: 10_000 });

  /** With no `namespaces`, it watches them all. */
  constructor(
    client: KubeClient,
    namespaces: readonly string[] | undefined,
    onError: (error: unknown, type: ResourceType) => void,
  ) {
    this.client = client;
    const watch = (type: ResourceType, selection: Selection): Store => {
      const options = { ...selection, onError: (error: unknown) => onError(error, type) };
      const reflectors = (namespaces ?? [undefined]).map(
        (namespace) => new Reflector(client, type, { ...options, namespace }),
      );
      const store = new Store(type, reflectors);
      this.#stores.set(type.kind, store);
      return store;
    };

    for (const type of [...CHILD_TYPES, kube.POD]) {
      const store = watch(type, DATA_TYPES.includes(type) ? { metadataOnly: true } : OURS);
      this.#childrenByParent.set(
        type,
        store.indexBy(({ metadata }) => metadata.labels?.[FOR_LABEL]),
      );
    }
    this.#parentsByLabel = kind.options.map((each) =>
      watch(typeOf(each), {}).indexBy((object) => forLabelOf(asResource(object))),
    );
    this.#membersByGateway = [this.store('Plugin'), this.store('Tenant')].map((store) =>
      store.indexBy(gatewayIdOf),
    );
    this.secrets = new ContentCache(client, this.store(kube.SECRET));
    this.configMaps = new ContentCache(client, this.store(kube.CONFIG_MAP));
  }

  get reflectors(): Reflector[] {
    return [...this.#stores.values()].flatMap(({ reflectors }) => reflectors);
  }

  get hasCertManager(): boolean {
    return !this.store(kube.CERTIFICATE).missing && !this.store(kube.ISSUER).missing;
  }

  /** Resolves once the watches that a config is compiled from are in touch with the API server. */
  async catchUp(): Promise<void> {
    const reflectors = [...kind.options, ...DATA_TYPES].flatMap((type) => this.store(type).reflectors);
    await Promise.all(reflectors.map((reflector) => reflector.catchUp()));
  }

  store(type: ResourceType | Kind): Store {
    const name = typeof type === 'string' ? type : type.kind;
    const store = this.#stores.get(name);
    if (store === undefined) throw new Error(`${name} is not watched.`);
    return store;
  }

  resource(name: ResourceName): KubeObject | undefined {
    return this.store(name.kind).get(name);
  }

  /** An object with its content, which for a Secret or a ConfigMap is not in the store. */
  async read(type: ResourceType, name: ObjectName): Promise<KubeObject | undefined> {
    return (this.#contentsOf(type.kind) ?? this.store(type)).get(name);
  }

  noteWrite(object: KubeObject): void {
    const { apiVersion, kind: written, metadata } = object;
    this.#ownVersions.set(metadata.uid, metadata.resourceVersion);
    const contents = this.#contentsOf(written);
    contents?.noteWrite(object);
    this.#stores.get(written)?.noteWrite(contents ? { apiVersion, kind: written, metadata } : object);
  }

  /** Whether this version is one that we wrote, or have written over since. */
  isOwnWrite({ metadata }: KubeObject): boolean {
    return BigInt(metadata.resourceVersion) <= BigInt(this.#ownVersions.get(metadata.uid) ?? -1);
  }

  /** Children are in the parent's namespace or its Gateway's. An object elsewhere with our label is a copy or a forgery. */
  childrenOf(parent: ResourceName, type: ResourceType): KubeObject[] {
    const labelled = this.#childrenByParent.get(type)?.(forLabelOf(parent)) ?? [];
    return labelled.filter(
      ({ metadata: { namespace } }) =>
        namespace === parent.namespace || namespace === this.#gatewayNamespaceOf(parent),
    );
  }

  parentOf({ metadata }: KubeObject): KubeObject | undefined {
    const label = metadata.labels?.[FOR_LABEL];
    return label === undefined ? undefined : this.#parentsByLabel.flatMap((index) => index(label))[0];
  }

  /** The Plugins and Tenants that name a Gateway, whether or not it exists or admits them. */
  membersOf(gateway: ResourceName): KubeObject[] {
    return this.#membersByGateway.flatMap((index) => index(resourceId(gateway)));
  }

  #gatewayNamespaceOf(member: ResourceName): string | undefined {
    const object = this.resource(member);
    return object && gatewayOf(asResource(object))?.namespace;
  }

  #contentsOf(dataKind: string): ContentCache | undefined {
    if (dataKind === kube.SECRET.kind) return this.secrets;
    return dataKind === kube.CONFIG_MAP.kind ? this.configMaps : undefined;
  }
}
