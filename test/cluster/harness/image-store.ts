import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from '../../support/cache.ts';
import { PROJECT, statePath } from './layout.ts';
import { onMachineNetwork } from './namespaces.ts';
import { run, shortHash } from './shell.ts';

export const BASE_IMAGE_SCRIPT = join(import.meta.dirname, 'base-image.sh');
const PRIVATE_VAR_LIB = join(import.meta.dirname, 'private-var-lib.sh');

/** buildah's layers. When these inputs change none of the large ones is of use, so the store starts afresh. */
function currentStore(): string {
  const stores = cacheFolder('images');
  const inputs = [BASE_IMAGE_SCRIPT, join(PROJECT, 'package.json'), join(PROJECT, 'package-lock.json')];
  const name = shortHash(process.version, ...inputs.map((file) => readFileSync(file)));
  if (!existsSync(join(stores, name))) {
    for (const old of readdirSync(stores)) rmSync(join(stores, old), { recursive: true });
    mkdirSync(join(stores, name));
  }
  return join(stores, name);
}

let settings: string[] | undefined;

/** Returns the environment that keeps buildah out of the machine's own container folders. */
function writeSettings(): string[] {
  const [storage, containers] = [statePath('storage.conf'), statePath('containers.conf')];
  const folders = `graphroot = "${currentStore()}"\nrunroot = "${statePath('buildah')}"`;
  writeFileSync(storage, `[storage]\ndriver = "overlay"\n${folders}\n`);
  writeFileSync(containers, `[network]\nnetwork_config_dir = "${statePath('buildah-networks')}"\n`);
  return [`CONTAINERS_STORAGE_CONF=${storage}`, `CONTAINERS_CONF=${containers}`, `TMPDIR=${statePath()}`];
}

/** Runs a command that uses buildah, on our own store. Its mounts, and its cache in /var/lib, end with it. */
export function withImageStore(...command: string[]): Promise<string> {
  settings ??= writeSettings();
  const privately = ['unshare', '--mount', 'bash', PRIVATE_VAR_LIB, statePath('var-lib')];
  return run(onMachineNetwork(...privately, 'env', ...settings, ...command));
}
