// Installs the locked dependencies, unless they are already there. Runs on the host's own Node.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  const install = spawnSync('npm ci --include=dev', { stdio: 'inherit', shell: true });
  process.exit(install.status ?? 1);
}
