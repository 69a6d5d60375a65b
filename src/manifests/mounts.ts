import { WELL_KNOWN_SLOT, type ShardRef } from '../api/shards.ts';

// Where a gateway pod finds things. The operator mounts them, and the gateway reads them.

export const CONFIG_MOUNT = '/etc/hookgate/config';
export const WELL_KNOWN_MOUNT = '/etc/hookgate/well-known';
/** A memory volume, which outlives a restart of the container. */
export const LOADED_MOUNT = '/var/run/hookgate';

/** The folder of one shard, within `CONFIG_MOUNT`. */
export function shardFolder({ kind, slot }: Pick<ShardRef, 'kind' | 'slot'>): string {
  return `${kind.toLowerCase()}-${slot}`;
}

export function mountedShardPath(shard: ShardRef): string {
  return shard.slot === WELL_KNOWN_SLOT ? WELL_KNOWN_MOUNT : `${CONFIG_MOUNT}/${shardFolder(shard)}`;
}
