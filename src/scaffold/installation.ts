import { exec } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { z } from 'zod';
import { INSTALLATION } from '../util/installation.ts';

const packageFile = z.looseObject({ name: z.string(), version: z.string(), files: z.array(z.string()) });

/** This installation as an npm tarball. Hookgate is on no registry, and a Docker build cannot follow a link. */
export async function packInstallation(): Promise<Buffer> {
  if (!existsSync(join(INSTALLATION, 'dist', 'sdk', 'index.js'))) {
    throw new Error(`Hookgate is not built. Run npm run build in ${INSTALLATION}.`);
  }
  const written = packageFile.parse(JSON.parse(await readFile(join(INSTALLATION, 'package.json'), 'utf8')));
  // npm would run the scripts, and they need a checkout.
  const { scripts: _scripts, devDependencies: _devDependencies, ...manifest } = written;

  const staged = await mkdtemp(join(tmpdir(), 'hookgate-pack-'));
  try {
    for (const path of manifest.files)
      await cp(join(INSTALLATION, path), join(staged, path), { recursive: true });
    await writeFile(join(staged, 'package.json'), JSON.stringify(manifest, undefined, 2));
    await promisify(exec)('npm pack --silent', { cwd: staged }).catch((cause: unknown) => {
      throw new Error('npm pack failed. Check that npm is installed, and on PATH.', { cause });
    });
    return await readFile(join(staged, `${manifest.name}-${manifest.version}.tgz`));
  } finally {
    await rm(staged, { recursive: true, force: true });
  }
}
