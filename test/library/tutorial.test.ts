import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { aProject } from './project.ts';

const ROOT = join(import.meta.dirname, '../..');
const ENTRY = join(ROOT, 'src/index.ts');

const page = readFileSync(join(ROOT, 'docs/first-plugin.md'), 'utf8');
const blocks = page.matchAll(/^```\w+ title="(.+)"\n([^]*?)^```$/gm);
const { output, ...files } = Object.fromEntries(blocks.map(([, name = '', text = '']) => [name, text]));

/** The tutorial's files, with a `hookgate` package that leads to the source. */
function tutorialProject() {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    module: 'nodenext',
    lib: ['esnext'],
    types: ['node'],
    typeRoots: [join(ROOT, 'node_modules/@types')],
    paths: { hookgate: [ENTRY] },
  };
  return aProject({
    ...files,
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'node_modules/hookgate/package.json': '{ "type": "module", "main": "index.js" }',
    'node_modules/hookgate/index.js': `export * from '${pathToFileURL(ENTRY).href}';`,
  });
}

describe('the first-plugin tutorial', () => {
  it('prints what the page says', () => {
    const run = spawnSync(process.execPath, ['main.ts'], {
      cwd: tutorialProject(),
      env: {},
      encoding: 'utf8',
    });

    expect(run).toMatchObject({ stdout: output, stderr: '', status: 0 });
  });

  it('passes a strict type check', () => {
    const check = spawnSync(join(ROOT, 'node_modules/.bin/tsc'), {
      cwd: tutorialProject(),
      encoding: 'utf8',
    });

    expect(check).toMatchObject({ stdout: '', status: 0 });
  });
});
