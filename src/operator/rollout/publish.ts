import type { GatewayConfig } from '../../api/config.ts';
import { configIndex, dataWithHash, INDEX_KEY, parseStored } from '../../api/shards.ts';
import type { ConfigIndex, Shard, ShardData } from '../../api/shards.ts';
import { dataOf } from '../../kube/data.ts';
import { CONFIG_MAP, SECRET } from '../../kube/objects.ts';
import { indexName, indexObject, shardObject, shardsOf } from '../children/config.ts';
import type { Child, Parent } from '../children/meta.ts';
import type { Cluster } from '../cluster/cluster.ts';
import type { GatewayTracker } from './tracker.ts';

type Publisher = Pick<GatewayTracker, 'gateway' | 'shardMemo' | 'objectMemo'>;

/** What the published index needs from this shard's object, if the new data would displace it. */
async function displacedData(
  cluster: Cluster,
  { namespace }: Parent,
  shard: Shard,
  published: ConfigIndex | undefined,
): Promise<ShardData | undefined> {
  const named = published?.shards.find(({ kind, name }) => kind === shard.kind && name === shard.name);
  if (named === undefined || named.hash === shard.hash) return undefined;
  const stored = await cluster.read(shard.kind === 'Secret' ? SECRET : CONFIG_MAP, {
    namespace,
    name: shard.name,
  });
  return stored && dataWithHash(Object.fromEntries(dataOf(stored)), named.hash);
}

/**
 * The writes that publish a config, in order: the new data beside the old, then the index, then the new data
 * alone. Stopping after any of them leaves a whole revision to read.
 */
export async function publishingSteps(
  cluster: Cluster,
  { gateway, shardMemo, objectMemo }: Publisher,
  config: GatewayConfig,
): Promise<Child[]> {
  const { index, shards } = shardsOf(gateway, config, shardMemo);
  const stored = await cluster.read(CONFIG_MAP, { namespace: gateway.namespace, name: indexName(gateway) });
  const published = stored && parseStored(configIndex, dataOf(stored).get(INDEX_KEY));

  const before: Child[] = [];
  const after: Child[] = [];
  for (const shard of shards) {
    const displaced = await displacedData(cluster, gateway, shard, published);
    const settled = objectMemo.get(`${shard.kind}/${shard.name}`, [shard], () => shardObject(gateway, shard));
    before.push(displaced === undefined ? settled : shardObject(gateway, shard, displaced));
    if (displaced !== undefined) after.push(settled);
  }
  return [...before, indexObject(gateway, index), ...after];
}
