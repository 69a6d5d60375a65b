// Installs the locked dependencies, unless they are already there. Runs on the host's own Node.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.log('Installing the dependencies and building. This takes about a minute, once.');
  // On Node 20, npm would warn at length about engines, though our scripts run on the Node 24 that it installs.
  const install = spawnSync('npm ci --include=dev --loglevel=error', { stdio: 'inherit', shell: true });
  process.exit(install.status ?? 1);
}
