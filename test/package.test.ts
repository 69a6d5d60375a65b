import {
  appendFileSync,
  cpSync,
  globSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import packageFile from '../package.json' with { type: 'json' };
import { PAGES, PROGRAMS } from '../src/util/installation.ts';
import { scaffold } from '../src/scaffold/scaffold.ts';
import { serve } from './gateway/core/servers.ts';
import { pingEachWorker } from './gateway/state/support.ts';
import { folderWith, hookgateRun, PROJECT } from './support/cli.ts';
import { echo, startCrm } from './support/crm.ts';
import { buildInstallation, execute, install } from './support/installation.ts';
import { connectClient } from './support/mcp/clients.ts';
import { aGateway, yamlOf } from './support/objects.ts';
import { cpexPython, hasPython } from './support/python.ts';

const TARBALL = 'vendor/hookgate.tgz';

const installation = await buildInstallation();
const crm = await startCrm();
afterAll(() => {
  crm.close();
  installation.remove();
});

async function expectItToGuardCalls(cwd: string, name: string, program?: string) {
  appendFileSync(join(cwd, 'gateway.yaml'), `  upstreams: [${JSON.stringify(crm.upstream)}]\n`);
  const run = await hookgateRun(['-f', 'gateway.yaml', '-f', 'plugin.yaml'], { cwd }, program);
  const { url } = run;

  expect(await echo(url, 'hello')).toBe('hello');
  const refusal = await echo(url, 'a Forbidden word');
  expect(refusal).toMatch(/^refused: .*WORD_BLOCKED/);
  expect(refusal).toContain(name);
  expect(crm.received.splice(0)).toEqual(['hello']);
  return run;
}

describe('the packed package, away from the checkout and with no development dependency', () => {
  async function aProject() {
    const cwd = folderWith();
    cpSync(made, cwd, { recursive: true });
    return { cwd, installed: await install(join(cwd, TARBALL), cwd, ['@types/node']) };
  }
  let made: string;
  beforeAll(async () => {
    made = await installation.newPlugin('my-module', 'module');
  });

  it("passes a new module's tests, guards calls with it in a sandbox, and serves the pages", async () => {
    const { cwd, installed } = await aProject();

    expect((await execute(process.execPath, ['--run', 'test'], { cwd })).stdout).toMatch(/pass 3\n/);
    const run = await expectItToGuardCalls(cwd, 'my-module', join(installed, packageFile.bin.hookgate));

    const { consoleUrl } = run.logs().find(({ msg }) => msg === 'serving');
    for (const path of ['/', '/page/main.js', '/page/styles/frame.css', '/page/icon.svg'])
      expect((await fetch(new URL(path, consoleUrl))).status, path).toBe(200);
    for (const path of ['/approvals', '/approvals/main.js', '/approvals/page.css'])
      expect((await fetch(new URL(path, run.url), { headers: { accept: 'text/html' } })).status, path).toBe(
        200,
      );
  });

  it('runs workers, and jq in a thread', async () => {
    const { cwd, installed } = await aProject();
    const url = await serve((_request, response) =>
      response.setHeader('content-type', 'application/json').end('{"a":[1,2]}'),
    );
    const restTools = [{ name: 'sum', method: 'GET', url, jsonpathFilter: '{ sum: .a | add }' }];
    writeFileSync(join(cwd, 'rest.yaml'), yamlOf(aGateway({ restTools })));

    const run = await hookgateRun(
      ['-f', 'rest.yaml', '--workers=2'],
      { cwd },
      join(installed, packageFile.bin.hookgate),
    );

    const asking = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' };
    expect(await (await fetch(new URL('/passthrough/sum', run.url), asking)).json()).toEqual([{ sum: 3 }]);
  });

  it("refuses the official client's deleted session in every worker and after a restart, with no warning", async () => {
    const { cwd, installed } = await aProject();
    writeFileSync(join(cwd, 'plain.yaml'), yamlOf(aGateway({})));
    const args = ['-f', 'plain.yaml', '--workers=2', `--state-dir=${join(cwd, 'state')}`];
    const start = () => hookgateRun(args, { cwd }, join(installed, packageFile.bin.hookgate));
    const first = await start();
    const [ended, live] = await Promise.all([1, 2].map(() => connectClient('legacy', first.url)));
    const ids = { ended: ended!.transport.sessionId, live: live!.transport.sessionId };

    await ended!.transport.terminateSession();

    const expectOnlyTheLiveOneToWork = async (url: string) => {
      expect(await pingEachWorker(url, { 'mcp-session-id': ids.ended })).toEqual([404]);
      expect(await pingEachWorker(url, { 'mcp-session-id': ids.live })).toEqual([200]);
    };
    await expectOnlyTheLiveOneToWork(first.url);
    await live!.client.close();
    await first.stop();
    const second = await start();
    await expectOnlyTheLiveOneToWork(second.url);
    expect(first.output.stderr + second.output.stderr).toBe('');
  });

  it('has types for the library and the SDK, which the strictest compiler accepts', async () => {
    const { cwd } = await aProject();
    const misuse = `import { runGateway } from 'hookgate';
      // @ts-expect-error: it needs options
      await runGateway();`;
    writeFileSync(join(cwd, 'library.ts'), misuse);

    const strictest = ['--skipLibCheck', 'false', '--exactOptionalPropertyTypes'];
    const tsc = join(PROJECT, 'node_modules/typescript/bin/tsc');
    const checked = await execute(process.execPath, [tsc, ...strictest], { cwd }).catch((error) => error);

    expect(checked).toEqual({ stdout: '', stderr: '' });
  });

  it('holds no code but the bundle, its entry points and the pages', async () => {
    const { installed } = await aProject();
    const entries = ['cli/bin', 'index', 'sdk/index', ...Object.values(PROGRAMS)];

    const code = globSync('**/*.js', {
      cwd: join(installed, 'dist'),
      exclude: ['chunks', ...Object.values(PAGES)],
    });

    expect(new Set(code)).toEqual(new Set(entries.map((entry) => `${entry}.js`)));
  });

  it('imports every package that it depends on, and no other', async () => {
    const { installed } = await aProject();
    const imports =
      /(?:^(?:import|(?:import|export) .* from) |\b(?:import|load|require|resolve|createRequire\(.*?\))\()"((?:@[\w-]+\/)?\w[\w.-]*)["/]/gm;

    const imported = globSync(join(installed, 'dist/**/*.js')).flatMap((file) =>
      Array.from(readFileSync(file, 'utf8').matchAll(imports), ([, name]) => name),
    );

    const { dependencies, optionalDependencies } = packageFile;
    expect(new Set(imported)).toEqual(new Set(Object.keys({ ...dependencies, ...optionalDependencies })));
  });
});

describe('a new project passes its own tests, and guards calls under hookgate run', () => {
  it('for a TypeScript server', async () => {
    const cwd = await installation.newPlugin('my-server', 'server');
    await install(join(cwd, TARBALL), cwd, []);

    const { stdout } = await execute(process.execPath, ['--run', 'test'], { cwd });
    expect(stdout).toMatch(/pass 3\n/);
    await expectItToGuardCalls(cwd, 'my-server');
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
