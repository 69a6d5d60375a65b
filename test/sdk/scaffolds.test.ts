import { appendFileSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { scaffold } from '../../src/scaffold/scaffold.ts';
import { folderWith, hookgateRun } from '../support/cli.ts';
import { echo, startCrm } from '../support/crm.ts';
import { buildInstallation, execute } from '../support/installation.ts';
import { cpexPython, hasPython } from '../support/python.ts';

const installation = await buildInstallation();
const crm = await startCrm();
afterAll(() => {
  crm.close();
  installation.remove();
});

async function expectItToGuardCalls(cwd: string, name: string) {
  appendFileSync(join(cwd, 'gateway.yaml'), `  upstreams: [${JSON.stringify(crm.upstream)}]\n`);
  const { url } = await hookgateRun(['-f', 'gateway.yaml', '-f', 'plugin.yaml'], { cwd });

  expect(await echo(url, 'hello')).toBe('hello');
  const refusal = await echo(url, 'a Forbidden word');
  expect(refusal).toMatch(/^refused: .*WORD_BLOCKED/);
  expect(refusal).toContain(name);
  expect(crm.received.splice(0)).toEqual(['hello']);
}

describe('a new project passes its own tests, and guards calls under hookgate run', () => {
  it.each(['module', 'server'])('for a TypeScript %s', async (template) => {
    const cwd = await installation.newPlugin(`my-${template}`, template);
    const installed = join(cwd, 'node_modules', 'hookgate');
    mkdirSync(installed, { recursive: true });
    await execute('tar', ['-xzf', 'vendor/hookgate.tgz', '--strip-components=1', '-C', installed], { cwd });

    const { stdout } = await execute(process.execPath, ['--run', 'test'], { cwd });
    expect(stdout).toMatch(/pass 3\n/);
    await expectItToGuardCalls(cwd, `my-${template}`);
  });

  it.skipIf(!hasPython())(
    'for a Python server',
    async () => {
      const cwd = await installation.newPlugin('my-python', 'python');
      symlinkSync(dirname(dirname(cpexPython())), join(cwd, '.venv'));

      const { stderr } = await execute('.venv/bin/python', ['-m', 'unittest'], { cwd });
      expect(stderr).toContain('Ran 3 tests');
      await expectItToGuardCalls(cwd, 'my-python');
    },
    300_000,
  );
});

describe('a scaffold', () => {
  const options = { name: 'words', template: 'python', force: false } as const;

  it('writes nothing if a file is in its way, unless it is forced', async () => {
    const folder = folderWith({ 'guard.py': 'mine' });

    await expect(scaffold({ ...options, folder })).rejects.toThrow('already has guard.py');
    expect(readdirSync(folder)).toEqual(['guard.py']);

    expect(await scaffold({ ...options, folder, force: true })).toEqual(
      expect.arrayContaining(['.gitignore', 'Dockerfile', 'guard.py']),
    );
    expect(readFileSync(join(folder, 'guard.py'), 'utf8')).toContain('class Guard');
  });

  it.each(['Words', '../words', "it's", '1st', 'hookgate', 'x'.repeat(64)])(
    'refuses the name %s',
    async (name) => {
      await expect(scaffold({ ...options, name, folder: folderWith() })).rejects.toThrow(
        'Choose another name',
      );
    },
  );
});
