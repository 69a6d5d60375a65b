// npm run cluster -- [--bare]
import { LOGS, POSTGRES_ADMIN_URL, REDIS_URL, statePath } from './harness/layout.ts';
import { withCluster } from './harness/with-cluster.ts';

await withCluster({ reuse: false, bare: process.argv.includes('--bare') }, async () => {
  console.log(`
The cluster is up until you press Ctrl-C. In another terminal, as root:

  ${statePath('bin', 'kubectl')} get pods --all-namespaces
  ${statePath('bin', 'helm')} list --all-namespaces
  ${statePath('bin', 'cluster-shell')}
      opens a shell with those two on its path, from which pod and Service addresses can be reached
  npm run test:cluster -- --reuse [FILE...]
      rebuilds what changed, upgrades the chart and runs tests here

PostgreSQL  ${POSTGRES_ADMIN_URL}
Redis       ${REDIS_URL}
Logs        ${LOGS}
`);
  return new Promise(() => {});
});
