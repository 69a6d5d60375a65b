import { readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { configAccess } from '../../../api/config-access.ts';
import { gatewayConfig } from '../../../api/config.ts';
import { CONFIG_MOUNT, LOADED_MOUNT, mountedShardPath } from '../../../manifests/mounts.ts';
import { INDEX_KEY, parseStored, type ShardData, type ShardRef } from '../../../api/shards.ts';

const KEPT_VERSION = 1;

const keptConfig = z.object({
  /** The newest config that could be read. */
  config: gatewayConfig.optional(),
  /** A newer one, of which only the revocations could be read. */
  unreadable: z.object({ error: z.string(), access: configAccess }).optional(),
  /** The highest sequence of any index that was taken. */
  sequence: z.int().optional(),
});
export type KeptConfig = z.infer<typeof keptConfig>;

const keptFile = z.union([
  keptConfig.extend({ version: z.literal(KEPT_VERSION) }),
  // The first release kept the config alone.
  gatewayConfig.transform((config) => ({ config })),
]);

function readIfThere(file: string): Promise<string | undefined> {
  return readFile(file, 'utf8').catch(() => undefined);
}

/** What a gateway pod can read while the API server is away: the kubelet's mounts, and its own memory volume. */
export class LocalCopies {
  readonly #root: string;
  readonly #keptFile: string;

  constructor(root: string) {
    this.#root = root;
    this.#keptFile = join(root, LOADED_MOUNT, 'config.json');
  }

  async keep(kept: KeptConfig): Promise<void> {
    const partial = `${this.#keptFile}.partial`;
    await writeFile(partial, JSON.stringify({ ...kept, version: KEPT_VERSION }), { mode: 0o600 });
    await rename(partial, this.#keptFile);
  }

  /** What this pod had before its container was restarted. */
  async readKept(): Promise<KeptConfig> {
    return parseStored(keptFile, await readIfThere(this.#keptFile)) ?? {};
  }

  /** It can be a minute behind the published one. */
  readMountedIndex(): Promise<string | undefined> {
    return readIfThere(join(this.#root, CONFIG_MOUNT, INDEX_KEY));
  }

  async readMountedShard(shard: ShardRef): Promise<ShardData> {
    const folder = join(this.#root, mountedShardPath(shard));
    // The kubelet keeps its own links under names that start with two dots.
    const names = (await readdir(folder)).filter((name) => !name.startsWith('..'));
    const files = names.map(async (name) => [name, await readFile(join(folder, name), 'utf8')] as const);
    return Object.fromEntries(await Promise.all(files));
  }
}
