// Real installs, which need the npm registry. test/package.test.ts has the quick checks of the package.
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import packageFile from '../../package.json' with { type: 'json' };
import { hookgateRun, PROJECT } from '../support/cli.ts';
import { echo, startCrm } from '../support/crm.ts';
import { execute } from '../support/installation.ts';
import { aGateway, aPlugin, yamlOf } from '../support/objects.ts';
import { commitWorkingTree, environmentWith, fetchNode, npmInstall, pack } from './sources.ts';

const NODE_TYPES = '@types/node@24';
const PROGRAM = `
import { PluginManager } from 'hookgate';
import { definePlugin, z } from 'hookgate/sdk';

const closed = definePlugin({
  name: 'closed',
  config: z.object({}),
  create: () => ({
    handlers: {
      tool_pre_invoke: ({ name }) => ({
        continueProcessing: false,
        violation: { code: name.toUpperCase(), reason: 'Closed', description: 'Closed' },
      }),
    },
  }),
});
const manager = new PluginManager({ plugins: [{ name: 'closed', kind: 'closed' }] }, { plugins: [closed] });
await manager.initialize();
const { violation } = await manager.invokeHook('tool_pre_invoke', { name: 'search', args: {} });
// @ts-expect-error: a code is text
const code: number | undefined = violation?.code;
console.log(code);
await manager.shutdown();
`;

const root = mkdtempSync(join(tmpdir(), 'hookgate-install-'));
const crm = await startCrm();
afterAll(() => {
  crm.close();
  rmSync(root, { recursive: true, force: true });
});

const nodes = { 20: '', 24: process.execPath };

// Each source is installed once, for time. The git URL gets Node 20, on which it also has to build.
beforeAll(async () => {
  const source = join(root, 'source');
  const url = await commitWorkingTree(source);
  async function fromGit() {
    nodes[20] = await fetchNode(join(root, 'node-20'), 20);
    await npmInstall(join(root, 'git'), nodes[20], [url, NODE_TYPES]);
  }
  async function fromTarball() {
    await npmInstall(join(root, 'tarball'), nodes[24], [await pack(source), NODE_TYPES]);
  }
  await Promise.all([fromGit(), fromTarball()]);
});

const commandIn = (project: string) => join(root, project, 'node_modules/.bin/hookgate');
const userOf = (node: string) => ({ ...environmentWith(node), XDG_CACHE_HOME: join(root, 'cache') });

it('fetches Node 24 on Node 20, says so, and does that once', async () => {
  const version = () => execute(commandIn('tarball'), ['--version'], { cwd: root, env: userOf(nodes[20]) });
  const stdout = `${packageFile.version}\n`;

  expect(await version()).toEqual({
    stdout,
    stderr: expect.stringMatching(/this is v20\..*Fetching node@24/),
  });
  expect(await version()).toEqual({ stdout, stderr: '' });
});

describe.each(['tarball', 'git'])('installed from %s', (project) => {
  const cwd = join(root, project);

  it("holds only what it needs, and leaves the project's Node alone", () => {
    const shipped = readdirSync(join(cwd, 'node_modules/hookgate')).filter((name) => name !== 'node_modules');

    expect(new Set(shipped)).toEqual(new Set([...packageFile.files, 'README.md', 'package.json']));
    expect(readdirSync(join(cwd, 'node_modules/.bin'))).not.toContain('node');
  });

  it.each([20, 24] as const)('guards a call with hookgate run on Node %i', async (major) => {
    const pii = aPlugin('pii', { builtin: 'pii_filter', config: { default_mask_strategy: 'redact' } });
    writeFileSync(join(cwd, 'all.yaml'), yamlOf(aGateway({ upstreams: [crm.upstream] }), pii));
    const node = nodes[major];

    const run = await hookgateRun(['-f', 'all.yaml'], { cwd, env: userOf(node), node }, commandIn(project));

    expect(await echo(run.url, 'Write to jo@example.com')).toBe('Write to [REDACTED]');
    expect(crm.received.splice(0)).toEqual(['Write to [REDACTED]']);
    expect(await run.stop()).toMatchObject({ code: 0 });
  });

  it('has a library and an SDK that import with their types on Node 24', async () => {
    writeFileSync(join(cwd, 'program.ts'), PROGRAM);
    const tsc = join(PROJECT, 'node_modules/typescript/bin/tsc');
    const strictly = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node', 'program.ts'];
    const run = (...args: string[]) => execute(nodes[24], args, { cwd }).catch((error) => error);

    expect(await run(tsc, ...strictly)).toEqual({ stdout: '', stderr: '' });
    expect(await run('program.ts')).toEqual({ stdout: 'SEARCH\n', stderr: '' });
  });
});
