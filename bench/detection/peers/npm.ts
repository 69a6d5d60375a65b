import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { cacheFolder } from '../../../test/support/cache.ts';

/** Imports a package that the project does not depend on. The first call installs it into the cache. */
export async function importPackage<Module>(name: string, version: string): Promise<Module> {
  const wanted = `${name}@${version}`;
  const folder = join(cacheFolder('npm'), createHash('sha256').update(wanted).digest('hex').slice(0, 16));
  // It is written last, so an install that was cut short is done again.
  const entry = join(folder, 'entry.mjs');
  if (!existsSync(entry)) {
    mkdirSync(folder, { recursive: true });
    const options = ['--prefix', folder, '--ignore-scripts', '--no-audit', '--no-fund'];
    execFileSync('npm', ['install', ...options, wanted], { stdio: 'pipe' });
    writeFileSync(entry, `export * as module from '${name}';\n`);
  }
  return (await import(pathToFileURL(entry).href)).module;
}
