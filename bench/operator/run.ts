// npm run bench:operator -- [--reuse] [latency] [scale] [jobs] [failover]
import { join } from 'node:path';
import { runOnClusterNetwork, withCluster } from '../../test/cluster/harness/with-cluster.ts';

const given = process.argv.slice(2);
const parts = given.filter((argument) => argument !== '--reuse');

await withCluster({ reuse: given.includes('--reuse'), bare: false }, () =>
  runOnClusterNetwork(join(import.meta.dirname, 'measure.ts'), ...parts),
);
