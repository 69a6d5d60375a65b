// Compiles src/ into a fresh dist/.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync } from 'node:fs';

rmSync('dist', { recursive: true, force: true });
// The console's page runs in a browser, and so has a project of its own.
for (const project of ['src/console/page', '.']) {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--project', project], {
    stdio: 'inherit',
  });
}
cpSync('src/console/page', 'dist/console/page', {
  recursive: true,
  filter: (path) => !/\.(ts|json)$/.test(path),
});
chmodSync('dist/cli/bin.js', 0o755);
