import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { folderWith, hookgate, hookgateRun, PROJECT, startScript } from '../support/cli.ts';
import { echo, startCrm } from '../support/crm.ts';
import { aGateway, aPlugin, aSecret, aTenant, keyOf, yamlOf } from '../support/objects.ts';

const crm = await startCrm();
afterAll(crm.close);

const MAIL = 'jo@example.com';
const gateway = aGateway({ upstreams: [crm.upstream] });
const masking = (config: object, spec = {}) =>
  aPlugin('pii', { builtin: 'pii_filter', mode: 'transform', config, ...spec });

it('reads a file masked in the quickstart, writes it back whole, and stops a key', async () => {
  const { code, stdout } = await startScript(['examples/quickstart/demo.ts']).ended;

  expect(code).toBe(0);
  expect(stdout).toMatch(
    /reply {2}OPENAI_API_KEY=MASKED_OPENAI\S+\s+ON_CALL_PHONE="MASKED_PHONE\S+"\s+RETRIES=3/,
  );
  expect(readFileSync('examples/quickstart/notes/service.env', 'utf8')).toMatch(
    /^OPENAI_API_KEY=sk-proj-\S{80}\nON_CALL_PHONE="\+44 20 7946 0958"\nRETRIES=5\n$/,
  );
  expect(stdout).toMatch(/error .*SENSITIVE_DATA/);
  expect(existsSync('examples/quickstart/notes/shared.txt')).toBe(false);
  expect(stdout).toMatch(/"url": "http:\/\/127.0.0.1:\d+\/mcp"/);
  expect(stdout).toMatch(/The console.*: http:\/\/127.0.0.1:\d+\/#token=[\w-]{32}\n/);
});

it("serves the cluster's example, with its workload and each tenant's own masking", async () => {
  const keys = aSecret('tenant-keys', { acme: 'key-of-acme', globex: 'key-of-globex' });
  const stdin = yamlOf(aGateway({ auth: { apiKeys: [] }, upstreams: [crm.upstream] }), keys);

  const { url } = await hookgateRun(
    ['-f', '-', 'examples/cluster/plugins.yaml', 'examples/cluster/tenants.yaml'],
    { stdin },
  );

  expect(await echo(url, 'joe@example.com', 'key-of-acme')).toMatch(/^MASKED_EMAIL_\w+_END$/);
  expect(await echo(url, 'joe@example.com', 'key-of-globex')).toBe('joe@example.com');
  expect(await echo(url, 'forbidden', 'key-of-acme')).toMatch(/^refused: .*CONTENT_MODERATION/);
  expect(await echo(url, 'hello')).toMatch(/^refused/);
});

it('reloads on save, and keeps a guardrail through every kind of bad save', async () => {
  const cwd = folderWith({
    'gateway.yaml': yamlOf(gateway),
    'pii.yaml': yamlOf(masking({ redaction_text: 'first' })),
  });
  const file = join(cwd, 'pii.yaml');
  const run = await hookgateRun(['-f', 'gateway.yaml', '-f', 'pii.yaml'], { cwd });
  expect(await echo(run.url, MAIL)).toBe('first');

  await run.after(() => {
    writeFileSync(`${file}.new`, yamlOf(masking({ redaction_text: 'second' })));
    renameSync(`${file}.new`, file);
  });
  expect(await echo(run.url, MAIL)).toBe('second');

  const badSaves: [() => void, string][] = [
    [() => writeFileSync(file, yamlOf(masking({ redaction_txt: 'x' }))), 'Did you mean "redaction_text"?'],
    [
      () => writeFileSync(file, yamlOf(masking({}, { gatewayRef: { name: 'mian' } }))),
      'Did you mean "main"?',
    ],
    [() => writeFileSync(file, 'kind: [Plugin'), 'not valid YAML'],
    [() => writeFileSync(file, ''), 'This file is empty'],
    [() => rmSync(file), 'no such file'],
  ];
  for (const [save, message] of badSaves) {
    await run.after(save);
    await expect.poll(() => run.output.stderr).toContain(message);
    expect(await echo(run.url, MAIL)).toBe('second');
  }

  await run.after(() => writeFileSync(file, '# no plugin any more\n'));
  expect(await echo(run.url, MAIL)).toBe(MAIL);
  expect(await run.stop()).toMatchObject({ code: 0, stdout: expect.not.stringContaining(MAIL) });
});

it('revokes a key while another edit is broken', async () => {
  const manifests = (apiKeys: object[], config: object) =>
    yamlOf(gateway, masking(config), aTenant('acme', { apiKeys }), aSecret('keys', { ann: 'key-of-ann' }));
  const cwd = folderWith({ 'all.yaml': manifests([keyOf('ann')], {}) });
  const run = await hookgateRun(['-f', '.'], { cwd });
  expect(await echo(run.url, 'hello', 'key-of-ann')).toBe('hello');

  await run.after(() => writeFileSync(join(cwd, 'all.yaml'), manifests([], { nonsense: 1 })));

  expect(await echo(run.url, 'hello', 'key-of-ann')).toMatch(/^refused/);
});

it('starts a workload anew when its config changes, and keeps the old one if that will not start', async () => {
  const workload = {
    image: 'moderation',
    localCommand: [process.execPath, join(PROJECT, 'examples/moderation/server.ts')],
  };
  const manifests = (words: unknown) =>
    yamlOf(gateway, aPlugin('moderation', { workload, config: { words } }));
  const cwd = folderWith({ 'all.yaml': manifests(['apple']) });
  const run = await hookgateRun(['-f', '.'], { cwd });
  const verdicts = () => Promise.all(['apple', 'pear'].map((word) => echo(run.url, word)));
  const blocked = expect.stringContaining('CONTENT_MODERATION');
  expect(await verdicts()).toEqual([blocked, 'pear']);

  await run.after(() => writeFileSync(join(cwd, 'all.yaml'), manifests(['pear'])));
  expect(await verdicts()).toEqual(['apple', blocked]);

  await run.after(() => writeFileSync(join(cwd, 'all.yaml'), manifests('not a list')));
  await expect.poll(() => run.output.stderr).toMatch(/Plugin moderation: .*ended with exit code 1/);
  expect(await verdicts()).toEqual(['apple', blocked]);
  // The run's output closes only when every process that shares it has ended.
  expect((await run.stop()).code).toBe(0);
});

it('hashes a value the same in two gateways that share their state', async () => {
  const options = { stdin: yamlOf(gateway, masking({ default_mask_strategy: 'hash' })) };
  const args = ['-f', '-', '--state-dir', folderWith()];

  const runs = await Promise.all([hookgateRun(args, options), hookgateRun(args, options)]);

  const [first, second] = await Promise.all(runs.map(({ url }) => echo(url, MAIL)));
  expect(first).toMatch(/^\[HASH:/);
  expect(second).toBe(first);
});

it('does not start without a guardrail that has an error', async () => {
  const stdin = yamlOf(gateway, masking({ nonsense: true }));

  expect(await hookgate(['run', '--port', '0', '-f', '-'], { stdin })).toMatchObject({
    code: 1,
    stdout: expect.not.stringContaining('serving'),
    stderr: expect.stringContaining('<stdin>:22: error: Plugin pii: spec.config.nonsense'),
  });
});

it('says so when its port is taken', async () => {
  const { port } = new URL(crm.upstream.url);

  expect(await hookgate(['run', '--port', port, '-f', '-'], { stdin: yamlOf(gateway) })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(new RegExp(`^[^\n]*${port}[^\n]*\n$`)),
  });
});
