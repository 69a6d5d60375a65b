import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { cacheFolder } from '../../../test/support/cache.ts';

/** Imports a package, or one that it depends on. The first call installs it into the cache, not into the project. */
export async function importPackage<Module>(name: string, version: string, imported = name): Promise<Module> {
  const wanted = `${name}@${version}`;
  const folder = join(cacheFolder('npm'), createHash('sha256').update(wanted).digest('hex').slice(0, 16));
  // It is written last, so an install that was cut short is done again.
  const entry = join(folder, `${imported.replaceAll('/', '-')}.mjs`);
  if (!existsSync(entry)) {
    mkdirSync(folder, { recursive: true });
    const options = ['--prefix', folder, '--ignore-scripts', '--no-audit', '--no-fund'];
    execFileSync('npm', ['install', ...options, wanted], { stdio: 'pipe' });
    writeFileSync(entry, `export * as module from '${imported}';\n`);
  }
  return (await import(pathToFileURL(entry).href)).module;
}
