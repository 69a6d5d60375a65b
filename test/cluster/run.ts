// npm run test:cluster -- [--reuse] [--bare] [arguments for vitest]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { PROJECT } from './harness/layout.ts';
import { onClusterNetwork } from './harness/namespaces.ts';
import { withCluster } from './harness/with-cluster.ts';

const given = process.argv.slice(2);
const forVitest = given.filter((argument) => !['--reuse', '--bare'].includes(argument));

await withCluster({ reuse: given.includes('--reuse'), bare: given.includes('--bare') }, async () => {
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--config=test/cluster/vitest.config.ts'];
  const [program, ...args] = onClusterNetwork(process.execPath, ...vitest, ...forVitest);
  const tests = spawn(program, args, { cwd: PROJECT, stdio: 'inherit' });
  process.on('exit', () => tests.kill());
  const [code] = await once(tests, 'close');
  return code === 0;
});
