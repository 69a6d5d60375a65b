import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { parseDocuments } from '../../src/manifests/yaml/documents.ts';
import { importFile } from '../../src/import/import-file.ts';
import { formatNotice } from '../../src/compile/manifest-set.ts';
import { readManifestFile } from '../../src/manifests/objects.ts';
import { readCode } from '../../src/local/code-folders.ts';
import { listManifestFiles } from '../../src/local/manifest-files.ts';
import { readCases } from '../../src/local/policy-tests/case-files.ts';
import { mayBeCutShort, withLastReadable } from '../../src/local/saves.ts';
import { folderWith } from '../support/cli.ts';
import { compileYaml, configFromYaml } from '../support/manifests.ts';
import { aModule } from '../support/modules.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from '../support/objects.ts';

const manifestIn = (bytes: Buffer | string) => readManifestFile('f', Buffer.from(bytes), 'default');

function readManifest(bytes: Buffer) {
  const { objects, notices } = manifestIn(bytes);
  return { result: objects.map((object) => 'spec' in object && object.spec), notices };
}

async function readCaseFile(bytes: Buffer) {
  const file = join(folderWith(), 'cases.yaml');
  writeFileSync(file, bytes);
  const { cases, notices } = await readCases([file], []);
  return { result: cases.map(({ policyCase }) => policyCase), notices };
}

function readImport(bytes: Buffer) {
  const { documents, remarks } = importFile(bytes, { gateway: 'main', env: {} });
  return { result: documents, notices: remarks.filter(({ severity }) => severity === 'error') };
}

const CASE = { name: 'passes', call: { tool: 'send' }, expect: { outcome: 'allowed' } };
const CPEX_ENTRY = {
  name: 'Deny',
  kind: 'plugins.deny_filter.deny.DenyListPlugin',
  hooks: ['prompt_pre_fetch'],
};
const TOOL = { name: 'get_user', description: 'Café', request_type: 'GET', url: 'https://api.example.com/u' };

describe.each([
  ['a manifest', readManifest, aPlugin('pii', { builtin: 'pii_filter', config: { redaction_text: 'é' } })],
  ['a file of policy cases', readCaseFile, { cases: [CASE] }],
  ['a CPEX config', readImport, { plugins: [{ ...CPEX_ENTRY, config: { words: ['café'] } }] }],
  ['an xcore.yaml', readImport, { tenancy: { enabled: true, header: 'X-Team' } }],
  ['a plugin.yaml', readImport, { name: 'orders', version: '2.1.0', description: 'Café' }],
  ['a ContextForge tool', readImport, TOOL],
  ['an OpenAPI document', readImport, parse(readFileSync('test/rest/openapi.yaml', 'utf8'))],
])('%s', (_format, read, value) => {
  const plain = stringify(value);
  const [firstKey = '', ...otherKeys] = Object.keys(value);
  const only = (keys: string[]) => Object.fromEntries(keys.map((key) => [key, value[key]]));
  const rest = otherKeys.length > 0 ? stringify(only(otherKeys)) : '';
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');

  it.each([
    ['with a byte-order mark', `\uFEFF${plain}`],
    ['as UTF-16 with CRLF', utf16(`\uFEFF${plain.replaceAll('\n', '\r\n')}`)],
    ['as big-endian UTF-16 with no mark', utf16(plain).swap16()],
    ['with comments and empty documents', `# ours\n---\n---\n${plain}# the end\n---\n`],
    ['with an anchor and a merge', `<<: [&first ${JSON.stringify(only([firstKey]))}, *first]\n${rest}`],
    ['as JSON with tabs', JSON.stringify(value, undefined, '\t')],
  ])('reads the same %s', async (_how, bytes) => {
    const expected = await read(Buffer.from(plain));

    expect(expected.result).not.toEqual([]);
    expect(await read(Buffer.from(bytes))).toEqual({ result: expected.result, notices: [] });
  });

  const lastLine = plain.split('\n').length;
  it.each([
    ['a legacy code page', Buffer.from('# é\n', 'latin1'), lastLine, 'Save the file as UTF-8'],
    ['a repeated key', `${firstKey}: 1\n`, lastLine, 'already in the map'],
    ['a tab', 'more:\n\tkey: 1\n', lastLine + 1, 'with a tab'],
    ['a no-break space', 'more:\u00A01\n', lastLine, 'no-break space'],
    ['a code fence', '```\n', lastLine, 'code fence'],
    ['a comment with slashes', '// ours\n', lastLine, 'such comments'],
  ])('names the cause and the line of %s', async (_why, end, line, cause) => {
    expect(await read(Buffer.concat([Buffer.from(plain), Buffer.from(end)]))).toMatchObject({
      result: [],
      notices: [{ line, message: expect.stringContaining(cause) }],
    });
  });
});

describe('an unquoted word or number', () => {
  const readAs = (dialect: 'kubectl' | 'python' | 'yaml-1.2', text: string) =>
    parseDocuments(text, dialect)[0]?.value;
  const withSpec = (lines: string) =>
    `${yamlOf(aPlugin('p', { external: { mcp: { url: 'http://127.0.0.1:9/mcp' } } }))}  ${lines}\n`;
  const noticesOf = (lines: string) => manifestIn(withSpec(lines)).notices.map(formatNotice);

  // On the right is what `kubectl label --local --output json` printed for each.
  it.each([
    ['[y, N, yes, No, oN, OFF, "no", tRue]', [true, false, true, false, 'oN', false, 'no', 'tRue']],
    ['[010, 0644, 089, -010, 0o17, 0x1F, -0x1f, 0X1f, 0b11]', [8, 420, 89, -8, 15, 31, -31, 31, 3]],
    ['[1_000, 1_0.5, 1_, _1, 0_8, 0x_1, .5_0, +_1, 1e3]', [1000, 10.5, 1, '_1', 8, 1, 0.5, 1, 1000]],
    ['[12:30, 2026-01-02, ~, =]', ['12:30', '2026-01-02', null, '=']],
    ['{<<: [{a: 9}, {a: 1, b: 2, c: 3}], c: 4}', { a: 9, b: 2, c: 4 }],
  ])('in %s means in a manifest what it means to kubectl', (text, meant) => {
    expect(readAs('kubectl', text)).toEqual(meant);
    expect(readAs('kubectl', `%YAML 1.1\n---\n${text}`)).toEqual(meant);
  });

  it('means in other files what it means to their own products', () => {
    const text = '[no, y, 010, 2026-01-02]';

    expect(readAs('python', text)).toEqual([false, 'y', 8, '2026-01-02']);
    expect(readAs('yaml-1.2', text)).toEqual(['no', 'y', 10, '2026-01-02']);
    expect(readImport(Buffer.from('tenancy: { enabled: yes, isolate_db: off }')).result).toMatchObject([
      { spec: { tenancy: { isolateDb: false } } },
    ]);
  });

  it('is an error, with its cause and line, where text is meant', () => {
    const gateway = yamlOf(aGateway()).replace('true', 'yes');

    expect(compileYaml(`${gateway}  requiredPlugins: [no]\n`).errors).toEqual([
      expect.stringMatching(
        /^test.yaml:8: .*requiredPlugins\[0\]: .*in quotes.* no, on and y are true or false/,
      ),
    ]);
  });

  it.each([
    ['config: { country: NO }', /^f:11: warning: spec.config.country: kubectl reads this as false/],
    ['config: { x: 1, y: 2 }', /^f:11: error: spec.config.y: kubectl reads this key as true/],
    ['config: { a: 2, <<: { a: 1 } }', /^f:11: error: spec.config.a: .*Move << to the top/],
    ['config: { key: !env KEY }', /^f:11: error: spec.config.key: .*YAML tag/],
    ['config: { most: .inf }', /^f:11: error: spec.config.most: JSON has no such number/],
    ['config: { key: {{ .Values.key }} }', /^f:11: error: .*render the file first/],
  ])('is pointed out in %s', (lines, notice) => {
    expect(noticesOf(lines)).toEqual([expect.stringMatching(notice)]);
  });

  it('is pointed out in its own item of a List, and never in an object of others', () => {
    const item = (text: string) => `- ${text.replaceAll('\n', '\n  ')}\n`;
    const items = ['on: push\nrun: !Ref x', withSpec('config: { n: 1 }'), yamlOf(aGateway())];

    const { objects, notices } = manifestIn(`kind: List\nitems:\n${items.map(item).join('')}`);

    expect(objects).toMatchObject([{ kind: 'Gateway' }]);
    expect(notices).toMatchObject([{ line: 15, path: ['spec', 'config', 'n'] }]);
  });
});

it('does not pass over a manifest whose every space is a no-break space', () => {
  expect(manifestIn(yamlOf(aGateway()).replaceAll(/:[ \n]/g, ':\u00A0')).notices).toMatchObject([
    { severity: 'error', message: expect.stringContaining('no-break space') },
  ]);
});

it.each(['\n', '\r\n'])('takes a key and a URL from a Secret that ends them with %j', (end) => {
  const configWith = (ending: string) => {
    const gateway = aGateway({
      auth: { apiKeys: [keyOf('ann')] },
      redis: { urlFrom: fromSecret('keys', 'url') },
    });
    const secret = aSecret('keys', { ann: `key-of-ann${ending}`, url: `redis://redis:6379${ending}` });
    return configFromYaml(yamlOf(gateway, secret));
  };

  expect(configWith(end)).toEqual(configWith(''));
});

it('keeps __proto__ as data within a config, and refuses it where it would be lost', () => {
  const withConfig = (json: string) =>
    yamlOf(
      aGateway(),
      ...aModule('p', 'export default {};', { executionMode: 'sandboxed' }, { config: JSON.parse(json) }),
    );
  const nested = '{"rules":{"__proto__":{"isAdmin":true}}}';

  expect(JSON.stringify(configFromYaml(withConfig(nested)))).toContain(nested);
  expect(compileYaml(withConfig('{"__proto__":{"isAdmin":true}}')).errors).toEqual([
    expect.stringMatching(/spec.config.__proto__: The name __proto__ cannot be used here/),
  ]);
  expect({}).not.toHaveProperty('isAdmin');
});

it("keeps __proto__ in a policy case's arguments", async () => {
  const call = '{"tool":"send","arguments":{"__proto__":{"to":"jo"}}}';

  const { result } = await readCaseFile(
    Buffer.from(stringify({ cases: [{ ...CASE, call: JSON.parse(call) }] })),
  );

  expect(JSON.stringify(result)).toContain(call);
});

it('finds the guardrails in a List whose kind has a typo', () => {
  const items = [aPlugin('pii', { builtin: 'pii_filter' })];

  const { objects } = manifestIn(JSON.stringify({ apiVersion: 'v1', kind: 'list', items }));

  expect(objects).toMatchObject([{ kind: 'Plugin', name: 'pii' }]);
});

it.each([
  ['a manifest', readManifest, aGateway()],
  ['a file to import', readImport, TOOL],
])('names a comment above %s that is one line of JSON', (_format, read, value) => {
  expect(read(Buffer.from(`// exported\n${JSON.stringify(value)}`)).notices).toMatchObject([
    { line: 1, message: expect.stringContaining('such comments') },
  ]);
});

it("reads a module's code as UTF-16, and names the line of a legacy code page", async () => {
  const code = "// words\nexport default ['café'];\n";
  const folder = folderWith();
  const savedAs = (bytes: Buffer) => {
    writeFileSync(join(folder, 'main.ts'), bytes);
    return readCode(folder);
  };

  expect(await savedAs(Buffer.from(`\uFEFF${code}`, 'utf16le'))).toEqual({ 'main.ts': code });
  await expect(savedAs(Buffer.from(code, 'latin1'))).rejects.toThrow(
    'main.ts:2: This line is not valid UTF-8',
  );
});

it('reads a linked folder, once', async () => {
  const [folder, elsewhere] = [folderWith(), folderWith({ 'pii.yaml': '' })];
  mkdirSync(join(folder, 'sub'));
  symlinkSync(elsewhere, join(folder, 'shared'));
  symlinkSync(folder, join(folder, 'sub', 'circle'));

  expect(await listManifestFiles([folder])).toEqual([join(folder, 'shared', 'pii.yaml')]);
});

describe('a save that may be under way', () => {
  const whole = yamlOf(
    aGateway({ requiredPlugins: ['deny'], limits: { maxBodyBytes: 20_480 } }),
    aTenant('acme', { suspend: true }),
    aPlugin('deny', { builtin: 'deny_filter', config: { words: ['apple', 'pear'] } }),
  );
  const filesOf = (text: string) => new Map([['rules/all.yaml', manifestIn(text)]]);
  const before = filesOf(whole);
  const specsOf = (files: typeof before) =>
    [...files.values()].flatMap(({ objects }) => objects.map((object) => 'spec' in object && object.spec));

  it('is waited for, or changes nothing, wherever the file is cut', () => {
    const takenAtOnce = Array.from(whole, (_character, length) =>
      withLastReadable(filesOf(whole.slice(0, length)), before),
    ).filter((files) => !mayBeCutShort(files, before));

    expect(takenAtOnce.length).toBeGreaterThan(0);
    for (const files of takenAtOnce) expect(specsOf(files)).toEqual(specsOf(before));
  });

  it('is not waited for when it only adds or replaces', () => {
    expect(mayBeCutShort(filesOf(`${whole.replace('apple', 'quince')}      - plum\n`), before)).toBe(false);
  });

  it('keeps what an empty file or a missing folder held, however long that lasts', () => {
    const missing = new Map([['rules', manifestIn('[')]]);

    for (const files of [filesOf(''), missing]) {
      const later = withLastReadable(files, withLastReadable(files, before));
      expect(specsOf(later)).toEqual(specsOf(before));
      expect([...later.values()].flatMap(({ notices }) => notices)).toHaveLength(1);
    }
  });
});
