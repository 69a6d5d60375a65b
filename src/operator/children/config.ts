import type { GatewayConfig } from '../../api/config.ts';
import type { GroupMemo } from '../../util/memoize.ts';
import type { ResourceName } from '../../api/resource.ts';
import { INDEX_KEY, PREVIOUS_KEY, splitConfig, WELL_KNOWN_SLOT } from '../../api/shards.ts';
import type { ConfigIndex, Shard, ShardData } from '../../api/shards.ts';
import { CONFIG_MAP, SECRET } from '../../kube/objects.ts';
import { child, secretBody, type Child, type Parent } from './meta.ts';
import { childName } from './names.ts';

export function indexName(gateway: ResourceName): string {
  return childName(gateway.name, 'gateway-config');
}

export function shardName(gateway: ResourceName, slot: string): string {
  return childName(gateway.name, slot === WELL_KNOWN_SLOT ? 'gateway-well-known' : `gateway-config-${slot}`);
}

export function shardsOf(
  gateway: ResourceName,
  config: GatewayConfig,
  memo?: GroupMemo<Shard[]>,
): { index: ConfigIndex; shards: Shard[] } {
  return splitConfig(config, (slot) => shardName(gateway, slot), memo);
}

export function indexObject(gateway: Parent, index: ConfigIndex): Child {
  return child(
    CONFIG_MAP,
    indexName(gateway),
    { parent: gateway },
    { data: { [INDEX_KEY]: JSON.stringify(index) } },
  );
}

/** With `previous`, the object serves both the old index and the new one. */
export function shardObject(gateway: Parent, shard: Shard, previous?: ShardData): Child {
  const data = previous ? { ...shard.data, [PREVIOUS_KEY]: JSON.stringify(previous) } : shard.data;
  const place = { parent: gateway };
  if (shard.kind === 'Secret') return child(SECRET, shard.name, place, secretBody(data));
  return child(CONFIG_MAP, shard.name, place, { data });
}
