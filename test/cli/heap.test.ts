import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { folderWith, hookgateRun, PROJECT } from '../support/cli.ts';
import { aModule, clientOf, sceneYaml } from '../support/modules.ts';

const BIN = join(PROJECT, 'src', 'cli', 'bin.ts');
const PROBE = 'export default { handle: () => ({ flags: process.execArgv }) };';

/** The flags of the process that serves a call. */
async function flagsOfWorker(workers: number, env?: Record<string, string>) {
  const cwd = folderWith({ 'all.yaml': sceneYaml({ tenants: ['acme'], objects: aModule('probe', PROBE) }) });
  const { url } = await hookgateRun(['-f', 'all.yaml', `--workers=${workers}`], { cwd, env }, BIN);
  const { flags } = await clientOf(url).call('acme', 'probe/flags');
  return flags;
}

describe("a serving command's heap", () => {
  it.each([1, 2])('has the documented flags, with --workers=%i', async (workers) => {
    expect(await flagsOfWorker(workers)).toEqual([
      '--max-semi-space-size=8',
      '--heap-growing-percent=30',
      '--no-allocation-site-pretenuring',
      '--no-maglev',
    ]);
  });

  it('leaves out a flag that the user has set, and keeps the others', async () => {
    const flags = await flagsOfWorker(1, { NODE_OPTIONS: '--max_semi_space_size=32' });

    expect(flags.join(' ')).not.toContain('semi-space');
    expect(flags).toContain('--no-allocation-site-pretenuring');
  });
});
