// Builds src/ into a fresh dist/, which is in the checkout unless another package folder is named.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { build } from 'rolldown';
import { PAGES, PROGRAMS } from '../src/util/installation.ts';

const dist = join(realpathSync(process.argv[2] ?? '.'), 'dist');

function tsc(args, stdout = 'inherit') {
  const stdio = ['ignore', stdout, 'inherit'];
  return execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...args], { stdio });
}

/** Users import only the entry point, and its types lead to few of the files. */
function writeTypes() {
  tsc(['--noCheck', '--emitDeclarationOnly', '--outDir', dist]);
  const entry = join(dist, 'index.d.ts');
  const listed = tsc(['--ignoreConfig', '--listFilesOnly', '--module', 'nodenext', entry], 'pipe');
  const reachable = new Set(
    String(listed)
      .split(/\r?\n/)
      .map((line) => resolve(line)),
  );
  for (const name of readdirSync(dist, { recursive: true })) {
    const file = join(dist, name);
    if (file.endsWith('.d.ts') && !reachable.has(file)) rmSync(file);
  }
}

/** Node starts sooner from few files than from hundreds. Dependencies stay apart, where audits find them. */
function bundle(entries) {
  return build({
    input: Object.fromEntries(entries.map((entry) => [entry, `src/${entry}.ts`])),
    platform: 'node',
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    transform: { target: 'node24' },
    // A function's source stays in memory, and a comment with one rare character doubles a file's share.
    output: { dir: dist, chunkFileNames: 'chunks/[name]-[hash].js', comments: false },
  });
}

/** A page runs in a browser, and so has a project of its own. */
function writePage(folder) {
  // The compiler also writes the files that the page takes only types from.
  const compiled = join(dist, 'compiled');
  tsc(['--noCheck', '--project', join('src', folder), '--outDir', compiled]);
  cpSync(join(compiled, folder), join(dist, folder), { recursive: true });
  rmSync(compiled, { recursive: true });
  cpSync(join('src', folder), join(dist, folder), {
    recursive: true,
    filter: (path) => !/\.(ts|json)$/.test(path),
  });
}

rmSync(dist, { recursive: true, force: true });
writeTypes();
for (const folder of Object.values(PAGES)) writePage(folder);
await bundle(['cli/bin', 'index', 'sdk/index', PROGRAMS.worker, PROGRAMS.jq, PROGRAMS.sqlite]);
// A sandbox may read only its own folder, so it shares no chunk.
await bundle([PROGRAMS.sandbox]);
chmodSync(join(dist, 'cli/bin.js'), 0o755);
