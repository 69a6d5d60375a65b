// npm run test:cluster -- [--reuse] [--bare] [arguments for vitest]
import { runOnClusterNetwork, withCluster } from './harness/with-cluster.ts';

const VITEST = ['node_modules/vitest/vitest.mjs', 'run', '--config=test/cluster/vitest.config.ts'];

const given = process.argv.slice(2);
const forVitest = given.filter((argument) => !['--reuse', '--bare'].includes(argument));

await withCluster({ reuse: given.includes('--reuse'), bare: given.includes('--bare') }, () =>
  runOnClusterNetwork(...VITEST, ...forVitest),
);
