import { resourceId, type ResourceName } from '../../api/resource.ts';
import { CompileMemo } from '../../compile/memo.ts';
import { objectKey, POD, type ObjectName } from '../../kube/objects.ts';
import type { Parent } from '../children/meta.ts';
import type { Cluster } from '../cluster/cluster.ts';
import type { NotReady } from '../outcome.ts';
import type { Identity } from '../rotation.ts';
import type { Fleet } from './fleet.ts';
import { OutdatedReplicas } from './outdated-replicas.ts';
import { StateStore, type PersistedState } from './persisted-state.ts';
import { Publisher } from './publish.ts';
import { ReplicaProbe } from './replica-probe.ts';
import type { GatewayView } from './view.ts';

/** What the operator holds for one Gateway from one pass to the next. */
export class GatewayTracker {
  readonly gateway: Parent;
  readonly probe: ReplicaProbe;
  readonly store: StateStore;
  readonly publisher: Publisher;
  readonly outdatedReplicas = new OutdatedReplicas();
  readonly memo = new CompileMemo();
  view: GatewayView | undefined;
  /** Why the Gateway's passes do not get as far as a view. No change reaches the replicas meanwhile. */
  blocked: NotReady | undefined;
  readonly #watchedNames = new Set<string>();
  readonly #requests = new Map<string, string>();
  readonly #retries = new Set<string>();
  /** The revisions that were published with the present identity. */
  #revisions = { identity: undefined as Identity | undefined, published: new Set<string>(), latest: '' };

  constructor(cluster: Cluster, gateway: Parent) {
    this.gateway = gateway;
    this.probe = new ReplicaProbe(() => cluster.childrenOf(gateway, POD));
    this.store = new StateStore(cluster, gateway);
    this.publisher = new Publisher(cluster, gateway);
  }

  /** Forgets what was held for resources that are gone. The pass must `watch` all that it reads from here on. */
  beginPass(resources: readonly ResourceName[]): void {
    this.#watchedNames.clear();
    if (this.#requests.size === 0) return;
    const present = new Set(resources.map(resourceId));
    for (const id of this.#requests.keys()) if (!present.has(id)) this.#requests.delete(id);
  }

  /** Call it before reading a Secret or a ConfigMap, so that no later change to it is missed. */
  watch(name: ObjectName): ObjectName {
    this.#watchedNames.add(objectKey(name));
    return name;
  }

  watches(name: ObjectName): boolean {
    return this.#watchedNames.has(objectKey(name));
  }

  /** Says whether the request is a new one. */
  askToRetry(id: string, request: string): boolean {
    if (this.#requests.get(id) === request) return false;
    this.#requests.set(id, request);
    this.#retries.add(id);
    return true;
  }

  /** Forgets the rejected versions of the resources that have asked for a retry. */
  withoutRetriedRejections(persisted: PersistedState): PersistedState {
    if (this.#retries.size === 0) return persisted;
    const histories = new Map(persisted.histories);
    for (const id of this.#retries) histories.set(id, { lastGood: histories.get(id)?.lastGood });
    this.#retries.clear();
    return { ...persisted, histories };
  }

  /** Says whether the revision is a new one. */
  notePublished(revision: string, identity: Identity | undefined): boolean {
    const known = this.#revisions;
    const published = known.identity === identity ? known.published : new Set<string>();
    this.#revisions = { identity, published: published.add(revision), latest: revision };
    return revision !== known.latest;
  }

  /** Whether every serving replica has the identity that was last published. */
  isIdentityLoaded(fleet: Fleet): boolean {
    const latest = new Set([this.#revisions.latest]);
    if (fleet.runsOnly(latest)) this.#revisions.published = latest;
    return fleet.runsOnly(this.#revisions.published);
  }
}
