// Compiles src/ into a fresh dist/, which is in the checkout unless another package folder is named.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';

const dist = join(realpathSync(process.argv[2] ?? '.'), 'dist');

function tsc(args, stdout = 'inherit') {
  const stdio = ['ignore', stdout, 'inherit'];
  return execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...args], { stdio });
}

/** Users import only the entry point, and its types lead to few of the files. */
function removeUnreachableTypes() {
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

rmSync(dist, { recursive: true, force: true });
// The console's page runs in a browser, and so has a project of its own. Types are for `npm run typecheck`.
for (const project of ['src/console/page', '.']) tsc(['--noCheck', '--project', project, '--outDir', dist]);
removeUnreachableTypes();
cpSync('src/console/page', join(dist, 'console/page'), {
  recursive: true,
  filter: (path) => !/\.(ts|json)$/.test(path),
});
chmodSync(join(dist, 'cli/bin.js'), 0o755);
