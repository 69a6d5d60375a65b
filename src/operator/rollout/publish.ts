import { isDeepStrictEqual } from 'node:util';
import type { GatewayConfig } from '../../api/config.ts';
import { configIndex, dataWithHash, GATEWAY_SLOT, hasSecrets, INDEX_KEY } from '../../api/shards.ts';
import { parseStored, slotOf, type ConfigIndex, type Shard, type ShardRef } from '../../api/shards.ts';
import { dataOf } from '../../kube/data.ts';
import { CONFIG_MAP, SECRET, type ResourceType } from '../../kube/objects.ts';
import { contentHash } from '../../util/hash.ts';
import { GroupMemo } from '../../util/memoize.ts';
import { indexName, indexObject, shardObject, shardsOf } from '../children/config.ts';
import { namedChild, type Child, type Parent } from '../children/meta.ts';
import type { ChildWriter } from '../cluster/child-writer.ts';
import type { Cluster } from '../cluster/cluster.ts';
import type { NotReady } from '../outcome.ts';

/** What the replicas can read after an attempt to publish a config. */
export interface Publication {
  revision: string | undefined;
  /** Why a slot's new data is not in that revision. */
  unpublished: Map<string, NotReady>;
  /** Every write that failed, whether or not that kept anything from the replicas. */
  failures: NotReady[];
  /** The objects that must not be pruned. */
  objects: Child[];
}

const typeOf = ({ kind }: ShardRef): ResourceType => (kind === 'Secret' ? SECRET : CONFIG_MAP);

function refIn(index: ConfigIndex | undefined, shard: ShardRef): ShardRef | undefined {
  return index?.shards.find(({ kind, name }) => kind === shard.kind && name === shard.name);
}

/** The index to publish, in which the `stuck` slots stay as they are in the published one. */
function nextIndex(wanted: ConfigIndex, published: ConfigIndex | undefined, stuck: Set<string>): ConfigIndex {
  const kept = published?.shards.filter(({ slot }) => stuck.has(slot)) ?? [];
  const shards = [...wanted.shards.filter(({ slot }) => !stuck.has(slot)), ...kept];
  const revision = stuck.size > 0 ? contentHash(shards) : wanted.revision;
  // The clock keeps it growing even if the index is lost.
  const later = Math.max(Date.now(), (published?.sequence ?? 0) + 1);
  const sequence = revision === published?.revision ? (published.sequence ?? later) : later;
  return { ...wanted, shards, revision, sequence };
}

/** Writes one Gateway's config to its shards and index. A shard that cannot be written holds up no other. */
export class Publisher {
  readonly #cluster: Cluster;
  readonly #gateway: Parent;
  // With thousands of Tenants, a pass can only afford to work on what has changed.
  readonly #shards = new GroupMemo<Shard[]>();
  readonly #objects = new GroupMemo<Child>();
  #lastIndex: ConfigIndex | undefined;

  constructor(cluster: Cluster, gateway: Parent) {
    this.#cluster = cluster;
    this.#gateway = gateway;
  }

  /**
   * Creates the shards that the published config does not have yet. Returns the versions that need one that
   * the cluster refused, such as for a quota, and all that it tried: pruning those would only start this again.
   */
  async createNewShards(
    children: ChildWriter,
    config: GatewayConfig,
  ): Promise<{ refused: Map<string, NotReady>; objects: Child[] }> {
    const refused = new Map<string, NotReady>();
    const published = await this.#publishedIndex(children);
    // What is left of a quota goes to the published config first.
    if (!published?.shards.every((ref) => this.#exists(ref))) return { refused, objects: [] };

    const { shards } = shardsOf(this.#gateway, config, this.#shards);
    const added = shards.filter((shard) => refIn(published, shard) === undefined);
    for (const shard of added) {
      const failure = await children.apply(this.#settled(shard));
      if (failure?.state !== 'stalled') continue;
      for (const entry of [...config.plugins, ...config.standby, ...config.tenants]) {
        const needsIt = slotOf(entry.id) === shard.slot && (shard.kind === 'ConfigMap' || hasSecrets(entry));
        if (needsIt) refused.set(entry.version, failure);
      }
    }
    return { refused, objects: added.map((shard) => this.#settled(shard)) };
  }

  /**
   * Writes the new data beside the old, then the index, then the new data alone. Stopping after any write leaves a
   * whole revision to read. With `notFirst`, a config is only published in place of an earlier one.
   */
  async publish(children: ChildWriter, config: GatewayConfig, notFirst?: NotReady): Promise<Publication> {
    const { index: wanted, shards } = shardsOf(this.#gateway, config, this.#shards);
    const published = await this.#publishedIndex(children);
    const isNew = (shard: Shard): number => Number(refIn(published, shard) === undefined);

    const failures = new Map<string, NotReady>();
    const doubled: Shard[] = [];
    for (const shard of shards.toSorted((a, b) => isNew(a) - isNew(b))) {
      const both = await this.#withDisplacedData(shard, refIn(published, shard));
      const failure = await children.apply(both ?? this.#settled(shard));
      if (failure !== undefined) failures.set(shard.slot, failure);
      if (both !== undefined) doubled.push(shard);
    }

    const inSlot = (slot: string, index: ConfigIndex | undefined): ShardRef[] | undefined =>
      index?.shards.filter((ref) => ref.slot === slot);
    const unpublished = new Map(
      [...failures].filter(([slot]) => !isDeepStrictEqual(inSlot(slot, wanted), inSlot(slot, published))),
    );
    const index = nextIndex(wanted, published, new Set(unpublished.keys()));
    // A first config has nothing to put in the place of a missing slot, and would serve without its guardrails.
    const isWhole = published?.formatVersion === wanted.formatVersion;
    const notIndexed =
      (isWhole ? undefined : (notFirst ?? [...failures.values()][0])) ??
      (await children.apply(indexObject(this.#gateway, index)));

    const inForce = notIndexed ? published : index;
    const objects = [
      namedChild(CONFIG_MAP, this.#gateway.namespace, indexName(this.#gateway)),
      ...[...shards, ...(inForce?.shards ?? [])].map((ref) => this.#named(ref)),
    ];
    if (notIndexed !== undefined) {
      const slots = [GATEWAY_SLOT, ...shards.map(({ slot }) => slot)];
      const all = new Map(slots.map((slot) => [slot, notIndexed]));
      return { revision: published?.revision, unpublished: all, failures: [notIndexed], objects };
    }

    this.#lastIndex = index;
    for (const shard of doubled.filter(({ slot }) => !failures.has(slot))) {
      const failure = await children.apply(this.#settled(shard));
      if (failure !== undefined) failures.set(shard.slot, failure);
    }
    return { revision: index.revision, unpublished, failures: [...failures.values()], objects };
  }

  /** An index that was deleted is put back first, before a new shard can take its share of a quota. */
  async #publishedIndex(children: ChildWriter): Promise<ConfigIndex | undefined> {
    const gateway = this.#gateway;
    const stored = await this.#cluster.read(CONFIG_MAP, {
      namespace: gateway.namespace,
      name: indexName(gateway),
    });
    if (stored === undefined && this.#lastIndex) await children.apply(indexObject(gateway, this.#lastIndex));
    return (stored && parseStored(configIndex, dataOf(stored).get(INDEX_KEY))) ?? this.#lastIndex;
  }

  #named(ref: ShardRef): Child {
    return namedChild(typeOf(ref), this.#gateway.namespace, ref.name);
  }

  #exists(ref: ShardRef): boolean {
    return this.#cluster.store(typeOf(ref)).get(this.#named(ref).manifest.metadata) !== undefined;
  }

  #settled(shard: Shard): Child {
    return this.#objects.get(`${shard.kind}/${shard.name}`, [shard], () => shardObject(this.#gateway, shard));
  }

  /** The shard's object with what the published index needs from it, if the new data would displace that. */
  async #withDisplacedData(shard: Shard, published: ShardRef | undefined): Promise<Child | undefined> {
    if (published === undefined || published.hash === shard.hash) return undefined;
    const stored = await this.#cluster.read(typeOf(shard), this.#named(shard).manifest.metadata);
    const displaced = stored && dataWithHash(Object.fromEntries(dataOf(stored)), published.hash);
    return displaced && shardObject(this.#gateway, shard, displaced);
  }
}
