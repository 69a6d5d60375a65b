import { readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gatewayConfig, type GatewayConfig } from '../../../api/config.ts';
import { CONFIG_MOUNT, LOADED_MOUNT, mountedShardPath } from '../../../manifests/mounts.ts';
import { INDEX_KEY, parseStored, type ShardData, type ShardRef } from '../../../api/shards.ts';
import { Assembler, parseIndex } from './assemble.ts';

// What a gateway pod can boot from while the API server is away.

const LOADED_FILE = join(LOADED_MOUNT, 'config.json');

export async function keepLoaded(config: GatewayConfig): Promise<void> {
  await writeFile(`${LOADED_FILE}.partial`, JSON.stringify(config), { mode: 0o600 });
  await rename(`${LOADED_FILE}.partial`, LOADED_FILE);
}

/** What this pod ran before its container was restarted. */
export async function readLoaded(): Promise<GatewayConfig | undefined> {
  return parseStored(gatewayConfig, await readFile(LOADED_FILE, 'utf8').catch(() => undefined));
}

async function readMountedShard(shard: ShardRef): Promise<ShardData> {
  const folder = mountedShardPath(shard);
  // The kubelet keeps its own links under names that start with two dots.
  const names = (await readdir(folder)).filter((name) => !name.startsWith('..'));
  const files = names.map(async (name) => [name, await readFile(join(folder, name), 'utf8')] as const);
  return Object.fromEntries(await Promise.all(files));
}

/** What the kubelet has mounted. It can be a minute behind. */
export async function readMounted(): Promise<GatewayConfig> {
  const index = parseIndex(await readFile(join(CONFIG_MOUNT, INDEX_KEY), 'utf8'));
  return new Assembler().assemble(index, readMountedShard);
}
