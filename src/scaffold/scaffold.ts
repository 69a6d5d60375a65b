import { lstatSync } from 'node:fs';
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { INSTALLATION } from '../util/installation.ts';
import { packInstallation } from './installation.ts';

/** Each template is the files of these folders under templates/. */
const LAYERS = {
  module: ['common', 'typescript', 'module'],
  server: ['common', 'typescript', 'server'],
  python: ['common', 'python'],
};
export type Template = keyof typeof LAYERS;
export const TEMPLATES = Object.keys(LAYERS);

export interface ScaffoldOptions {
  name: string;
  template: Template;
  folder: string;
  /** Replaces the files that are there. */
  force: boolean;
}

/** It has to do for a Service, an npm package and an image. */
const PLUGIN_NAME = /^[a-z]([-a-z0-9]{0,61}[a-z0-9])?$/;
const TARBALL = join('vendor', 'hookgate.tgz');

export function nameProblem(name: string): string | undefined {
  if (PLUGIN_NAME.test(name) && name !== 'hookgate') return undefined;
  return 'Choose another name: up to 63 lower-case letters, digits and "-", from a letter to a letter or digit, and not "hookgate".';
}

async function filesOf(template: Template, name: string): Promise<Map<string, string | Buffer>> {
  const files = new Map<string, string | Buffer>();
  for (const layer of LAYERS[template]) {
    const folder = join(INSTALLATION, 'templates', layer);
    for (const file of await readdir(folder)) {
      const text = await readFile(join(folder, file), 'utf8');
      // npm leaves a .gitignore out of a package, so the templates spell a leading dot as "_".
      files.set(file.replace(/^_/, '.'), text.replaceAll('PLUGIN-NAME', name));
    }
  }
  if (LAYERS[template].includes('typescript')) files.set(TARBALL, await packInstallation());
  return files;
}

/** Writes a new plugin's project, and gives its files. If one is in the way, it writes none. */
export async function scaffold({ name, template, folder, force }: ScaffoldOptions): Promise<string[]> {
  const problem = nameProblem(name);
  if (problem !== undefined) throw new Error(problem);
  const files = await filesOf(template, name);
  const names = [...files.keys()].toSorted();
  const taken = names.filter((file) => lstatSync(join(folder, file), { throwIfNoEntry: false }));
  if (taken.length > 0 && !force) {
    throw new Error(
      `${folder} already has ${taken.join(', ')}. Choose another --dir, or replace them with --force.`,
    );
  }

  for (const file of taken) await rm(join(folder, file));
  for (const [file, content] of files) {
    await mkdir(dirname(join(folder, file)), { recursive: true });
    await writeFile(join(folder, file), content, { flag: 'wx' });
  }
  return names;
}
