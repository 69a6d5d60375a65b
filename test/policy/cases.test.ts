import { existsSync, globSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { junitReport, textReport } from '../../src/cli/policy/test-report.ts';
import { formatNotice } from '../../src/compile/manifest-set.ts';
import { runPolicyTests } from '../../src/local/policy-tests/run-cases.ts';
import { folderWith } from '../support/cli.ts';
import { compileYaml } from '../support/manifests.ts';
import { aConfigMap, aModule } from '../support/modules.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from '../support/objects.ts';

const logger = pino({ level: 'silent' });
const runIn = (folder: string, cases = folder) =>
  runPolicyTests({ manifestPaths: [folder], casePaths: [cases], namespace: 'default', logger });

async function attempt(objects: object[], cases: object[] | string) {
  const text =
    typeof cases === 'string'
      ? cases
      : stringify({ cases: cases.map((each, at) => ({ name: `case ${at}`, ...each })) });
  const folder = folderWith({ 'policy.yaml': yamlOf(...objects), 'cases.yaml': text });
  return runIn(folder, join(folder, 'cases.yaml'));
}

async function run(objects: object[], cases: object[]) {
  const ran = await attempt(objects, cases);
  if (ran.errors) throw new Error(ran.errors.map(formatNotice).join('\n'));
  return { ...ran, mismatches: ran.cases.map(({ result }) => result.mismatches) };
}

async function allPass(objects: object[], cases: object[]) {
  expect((await run(objects, cases)).mismatches).toEqual(cases.map(() => []));
}

const errorsOf = async (...given: Parameters<typeof attempt>) =>
  (await attempt(...given)).errors?.map(formatNotice).join('\n');

const MAIL = 'jo@example.com';
const pii = aPlugin('pii', { builtin: 'pii_filter', config: { default_mask_strategy: 'redact' } });
const denying = (name: string, spec: object = {}) =>
  aPlugin(name, { builtin: 'deny_filter', config: { words: ['bad'] }, ...spec });
const saying = (text: string, tool = 'say') => ({ call: { tool, arguments: { text } } });
const AWAY = 'http://127.0.0.1:1/mcp';

describe('every example', () => {
  const examples = [...new Set(globSync('examples/*/*.yaml').map((file) => dirname(file)))];

  it.each(examples)('%s has cases that pass, and that reach all its plugins', async (folder) => {
    expect(existsSync(join(folder, 'tests', 'cases.yaml'))).toBe(true);
    const ran = await runIn(folder);

    expect(ran.errors).toBeUndefined();
    expect(!ran.errors && textReport(ran)).toMatch(/^(ok .*\n)+\n\d+ passed, 0 failed\.\n$/);
  });
});

describe('a case', () => {
  it('goes through the hooks of each kind of call, and of a failure', async () => {
    const expect = {
      outcome: 'modified',
      plugin: 'pii',
      resultContains: '[REDACTED]',
      resultNotContains: MAIL,
    };
    const calls = [{ tool: 't' }, { prompt: 'p' }, { resource: 'file:///r' }, { agent: 'a', text: 'hello' }];
    const replies = [{ text: MAIL }, { json: { mail: MAIL } }, { error: MAIL, status: 500 }];

    await allPass(
      [aGateway(), pii],
      calls.flatMap((call) => replies.map((upstream) => ({ call, upstream, expect }))),
    );
  });

  it('fails on each thing that it expects in vain', async () => {
    const wrong = {
      outcome: 'blocked',
      plugin: 'words',
      code: 'deny',
      requestContains: 'absent',
      requestNotContains: 'say "hi"\n',
      resultContains: [MAIL, 'REDACTED'],
      resultNotContains: '42',
      verdicts: { words: 'blocked', pii: 'modified' },
    };

    const { mismatches } = await run(
      [aGateway(), pii, denying('words')],
      [
        {
          ...saying('say "hi"\n'),
          upstream: { result: { content: [], structuredContent: { mail: MAIL, n: 42 } } },
          expect: wrong,
        },
      ],
    );

    expect(mismatches[0]).toMatchObject([
      { field: 'outcome', expected: 'blocked', actual: 'modified' },
      { field: 'plugin', expected: 'words', actual: 'pii' },
      { field: 'code', actual: 'none' },
      { field: 'requestContains' },
      { field: 'requestNotContains' },
      { field: 'resultContains', expected: `"${MAIL}"` },
      { field: 'resultNotContains' },
      { field: 'verdicts.words', actual: 'allowed' },
    ]);
  });

  it('is routed as a real call is, with no upstream, Redis, issuer or Secret at hand', async () => {
    const gateway = aGateway({
      auth: {
        jwt: {
          issuer: 'http://127.0.0.1:1',
          audience: 'http://127.0.0.1/mcp',
          jwksUri: 'http://127.0.0.1:1/keys',
        },
      },
      upstreams: [
        {
          name: 'files',
          url: AWAY,
          tools: { exclude: ['delete'] },
          bearerTokenFrom: fromSecret('absent', 'token'),
        },
        { name: 'crm', url: AWAY, pinnedTools: { find: `sha256:${'0'.repeat(64)}` } },
      ],
      restTools: [{ name: 'lookup', method: 'GET', url: AWAY, pluginChainPre: ['named'] }],
      redis: { urlFrom: fromSecret('absent', 'redis') },
    });
    const limit = aPlugin('limit', {
      builtin: 'rate_limiter',
      config: { by_user: '2/h', algorithm: 'token_bucket', backend: 'redis' },
      configFrom: [{ key: 'redis_url', ...fromSecret('also-absent', 'url') }],
    });

    await allPass(
      [
        gateway,
        limit,
        denying('on-files', { conditions: [{ serverIds: ['files'] }] }),
        denying('named', { chainOnly: true }),
      ],
      [
        { ...saying('bad', 'files_write'), expect: { outcome: 'blocked', plugin: 'on-files' } },
        { ...saying('bad', 'lookup'), expect: { outcome: 'blocked', plugin: 'named' } },
        { ...saying('fine', 'files_delete'), expect: { outcome: 'denied' } },
        { ...saying('fine', 'crm_new'), expect: { outcome: 'denied' } },
        { ...saying('bad', 'crm_find'), repeat: 3, expect: { outcome: 'blocked', code: 'RATE_LIMIT' } },
        { ...saying('bad', 'crm_find'), repeat: 2, expect: { outcome: 'allowed' } },
        {
          call: { prompt: 'p', arguments: { text: 'bad' }, server: 'files' },
          expect: { outcome: 'blocked' },
        },
      ],
    );
  });

  it("meets the access rules with the groups of the user's key, and a tenant's suspension", async () => {
    const rules = [
      { effect: 'allow', groups: ['ops'] },
      { effect: 'allow', tenants: ['*'], groups: ['buyers'] },
    ];
    const as = (outcome: string, user: string, more = {}) => ({
      ...saying('hello'),
      user,
      ...more,
      expect: { outcome },
    });

    await allPass(
      [
        aGateway({ auth: { apiKeys: [{ ...keyOf('root', 'own'), groups: ['ops'] }], rules } }),
        aTenant('acme', {
          apiKeys: [
            { ...keyOf('ann'), groups: ['buyers'] },
            { ...keyOf('eve'), groups: ['ops'] },
          ],
        }),
        aTenant('gone', { suspended: true }),
      ],
      [
        as('allowed', 'root'),
        as('denied', 'root', { groups: [] }),
        as('allowed', 'ann', { tenant: 'acme' }),
        as('denied', 'eve', { tenant: 'acme' }),
        as('denied', 'ann', { tenant: 'gone', groups: ['buyers'] }),
      ],
    );
  });

  it('shows what a shadow would do, and what a module does on an HTTP hook', async () => {
    const code = `export default { handlers: { http_pre_request: ({ headers }) =>
      headers['x-bad'] ? { continueProcessing: false, violation: { code: 'NO', reason: 'No', description: '' } } : undefined } };`;

    await allPass(
      [
        aGateway({ modules: { trusted: ['blocker'] } }),
        denying('next', { shadow: true }),
        ...aModule('blocker', code, {}, { hooks: ['http_pre_request'] }),
      ],
      [
        { ...saying('bad'), expect: { outcome: 'allowed', verdicts: { next: 'blocked' } } },
        {
          ...saying('fine'),
          headers: { 'X-Bad': '1' },
          expect: { outcome: 'blocked', plugin: 'blocker', code: 'NO' },
        },
      ],
    );
  });

  it('fails if onError hides an error that it does not expect', async () => {
    const code = 'export default { handlers: { tool_pre_invoke() { throw new Error("No."); } } };';
    const placed = { hooks: ['tool_pre_invoke'], onError: 'ignore' };

    const { mismatches } = await run(
      [aGateway({ modules: { trusted: ['broken'] } }), ...aModule('broken', code, {}, placed)],
      [
        { ...saying('hello'), expect: { outcome: 'allowed' } },
        { ...saying('hello'), expect: { outcome: 'allowed', verdicts: { broken: 'error' } } },
      ],
    );

    expect(mismatches).toMatchObject([
      [{ field: 'plugin broken', actual: expect.stringContaining('PLUGIN_ERROR') }],
      [],
    ]);
  });

  it('warns of a tool that the Gateway cannot have', async () => {
    const ran = await run(
      [aGateway({ upstreams: [{ name: 'files', url: AWAY }] })],
      ['files_read', 'file_read'].map((tool) => ({ call: { tool }, expect: { outcome: 'allowed' } })),
    );

    expect(textReport(ran)).toMatch(
      /^ok +case 0\nok +case 1\n +warning: The Gateway has no tool "file_read"/,
    );
  });

  it("gives a module's hook a database of its own, and never the Gateway's", async () => {
    const code = `export default { handlers: { async tool_pre_invoke({ name }, { db }) {
      const { rows } = await db.query('SELECT 1 FROM barred WHERE tool = $1', [name]);
      return rows.length > 0 ? { continueProcessing: false } : undefined } } };`;

    await allPass(
      [
        aGateway({ modules: { trusted: ['bar'] }, database: { urlFrom: fromSecret('postgres', 'url') } }),
        aSecret('postgres', { url: 'postgres://admin:secret@127.0.0.1:1/live' }),
        aTenant('acme', { database: { migrations: { configMapRef: { name: 'sql' } } } }),
        aConfigMap('sql', { '1.sql': "CREATE TABLE barred AS SELECT 'say' AS tool" }),
        ...aModule('bar', code, { permissions: ['service:db:read'] }, { hooks: ['tool_pre_invoke'] }),
      ],
      [{ ...saying('hello'), tenant: 'acme', expect: { outcome: 'blocked', plugin: 'bar' } }],
    );
  });
});

describe('a plugin whose server is not running', () => {
  it.each([
    ['an image', { workload: { image: 'registry.example.com/guard:1' } }],
    ['an address', { external: { mcp: { url: AWAY } } }],
  ])('is never assumed to allow, if it is %s', async (_name, runtime) => {
    const guard = aPlugin('guard', { ...runtime, onError: 'ignore' });
    const late = { verdict: 'block', code: 'RUDE', hook: 'tool_post_invoke' };

    const { mismatches } = await run(
      [aGateway({ requiredPlugins: ['guard'] }), guard],
      [
        { ...saying('hello'), expect: { outcome: 'allowed' } },
        { ...saying('hello'), verdicts: { guard: 'allow' }, expect: { outcome: 'allowed' } },
        { ...saying('hello'), verdicts: { guard: 'error' }, expect: { outcome: 'allowed' } },
        {
          ...saying('hello'),
          verdicts: { guard: late },
          expect: { outcome: 'blocked', code: 'RUDE', requestContains: 'hello' },
        },
      ],
    );

    expect(mismatches).toMatchObject([
      [{ field: 'plugin guard', actual: expect.stringContaining('verdicts: { guard: allow }') }],
      [],
      [],
      [],
    ]);
  });

  it('is not assumed to allow once its errors have switched it off', async () => {
    const guard = aPlugin('guard', { external: { mcp: { url: AWAY } }, onError: 'disable' });

    const { mismatches } = await run(
      [aGateway(), guard],
      [{ ...saying('hello'), repeat: 2, expect: { outcome: 'allowed' } }],
    );

    expect(mismatches).toMatchObject([
      [{ field: 'plugin guard', actual: expect.stringContaining('switched it off') }],
    ]);
  });

  it('is started only if a case would ask it', async () => {
    const objects = [
      aGateway(),
      aPlugin('guard', { workload: { image: 'guard:1', localCommand: ['false'] } }),
    ];
    const hello = { ...saying('hello'), expect: { outcome: 'allowed' } };

    expect(await errorsOf(objects, [hello])).toMatch(/policy.yaml:\d+: error: Plugin guard: spec: "false"/);
    await allPass(objects, [{ ...hello, verdicts: { guard: 'allow' } }]);
  });
});

it.each([
  [
    'cases:\n  - name: a\n    call: { tool: t }\n    expect: { outcome: block }',
    /cases.yaml:4: .*Did you mean "blocked"/,
  ],
  ['cases:\n  - name: a\n    call: { tool: t }', /cases.yaml:2: .*expect: This field is required/],
  [
    'cases:\n  - { name: a, call: { tool: t, prompt: p }, expect: { outcome: allowed } }',
    /exactly one of tool/,
  ],
  [
    'cases:\n  - { name: a, call: { tool: t }, verdicts: { pi: allow }, expect: { outcome: allowed } }',
    /:2: .*Did you mean "pii"/,
  ],
  ['cases: []', /at least one case/],
  ['case: []', /Did you mean "cases"/],
])('says where %j is wrong', async (text, message) => {
  expect(await errorsOf([aGateway(), pii], text)).toMatch(message);
});

it('runs no case against manifests with an error', async () => {
  const cases = [{ ...saying('hello'), expect: { outcome: 'allowed' } }];

  expect(await errorsOf([aGateway(), aPlugin('pii', { builtin: 'pii_filte' })], cases)).toContain(
    'Did you mean "pii_filter"?',
  );
  expect(await errorsOf([aGateway(), denying('lost', { gatewayRef: { name: 'man' } })], cases)).toContain(
    'no Gateway "man"',
  );
});

it('reports a failure with each verdict, and the plugins that no case reached, as text and as JUnit', async () => {
  const ran = await run(
    [aGateway(), pii, denying('words', { conditions: [{ tools: ['other'] }], hooks: ['tool_pre_invoke'] })],
    [{ name: 'a <b> & "c"\u001b', ...saying(MAIL), expect: { outcome: 'allowed' } }],
  );

  expect(textReport(ran)).toMatch(
    /^FAIL {2}a <b> & "c"\\u\{1b} \(.*cases.yaml:2\)\n +outcome: expected allowed, got modified\n/,
  );
  expect(textReport(ran)).toMatch(/pii +tool_pre_invoke +sequential +modified/);
  expect(textReport(ran)).toContain('No case reached these plugins: words.\n0 passed, 1 failed.');
  expect(junitReport(ran)).toMatch(/<testsuites name="hookgate test" tests="1" failures="1"/);
  expect(junitReport(ran)).toContain('<testcase name="a &#60;b&#62; &#38; &#34;c&#34;\ufffd"');
  expect(junitReport(ran)).toContain('<failure message="outcome: expected allowed, got modified">');
});

describe('the compiler warns', () => {
  const upstreams = [{ name: 'files', url: AWAY }];
  const warningsOf = (spec: object, ...others: object[]) => {
    const { errors, warnings } = compileYaml(
      yamlOf(aGateway({ upstreams, ...spec }), aTenant('acme'), ...others),
    );
    return [...errors, ...warnings];
  };
  const only = (text?: string) => (text === undefined ? [] : [expect.stringContaining(text)]);
  const early = {
    external: { mcp: { url: AWAY } },
    builtin: undefined,
    config: undefined,
    hooks: ['http_pre_request'],
  };

  it.each([
    [
      { hooks: ['prompt_pre_fetch'], conditions: [{ tools: ['files_read'] }] },
      'conditions[0].tools: The Plugin has no tool hook',
    ],
    [{ conditions: [{ tools: ['read'] }] }, 'tools[0]: "read" never matches. It has no upstream\'s prefix'],
    [{ conditions: [{ tools: ['files_*'] }] }, '* is no wildcard'],
    [{ conditions: [{ serverIds: ['file'] }] }, '"file" never matches'],
    [
      { tenantRef: { name: 'acme' }, conditions: [{ tenantIds: ['globex'] }] },
      'applies to tenant acme alone',
    ],
    [{ ...early, conditions: [{ tenantIds: ['acme'] }] }, 'not known yet when http_pre_request runs'],
    [{ mode: 'fire_and_forget' }, 'acts by blocking'],
    [{ builtin: 'pii_filter', mode: 'transform', config: { block_on_detection: true } }, 'cannot block'],
    [{ shadow: true, replaces: 'absent' }, 'nothing to compare with'],
    [{ shadow: true, replaces: 'guard' }, 'not the shadow itself'],
    [{ replaces: 'other' }, 'replaces is for a shadow'],
    [
      { conditions: [{ tools: ['files_read'], serverIds: ['files', 'rest:x'], tenantIds: ['acme'] }] },
      undefined,
    ],
  ])('of a Plugin with %j: %s', (spec, text) => {
    expect(warningsOf({}, denying('guard', spec))).toEqual(only(text));
  });

  const [allow, deny] = [{ effect: 'allow' }, { effect: 'deny' }];
  it.each([
    [allow, { ...deny, tools: ['files_write'] }, true],
    [{ ...allow, tools: ['files_*'] }, { ...deny, tools: ['files_w*'], users: ['eve'] }, true],
    [{ ...deny, groups: ['a', 'b'] }, { ...allow, groups: ['a'], scopes: ['x'] }, true],
    [{ ...deny, tools: ['files_write'] }, allow, false],
    [{ ...allow, tools: ['files_w*'] }, { ...deny, tools: ['files_*'] }, false],
    [{ ...allow, tools: ['*'] }, { ...deny, tools: ['files_a'], prompts: ['files_b'] }, false],
    [{ ...deny, scopes: ['x', 'z'] }, { ...allow, scopes: ['x'] }, false],
    // The first passes over a Tenant's key of that name.
    [{ ...allow, users: ['ann'] }, { ...deny, users: ['ann'] }, false],
  ])('of whether the access rule %j hides %j: %s', (first, second, hides) => {
    const warnings = warningsOf({ auth: { anonymous: true, rules: [first, second] } });

    expect(warnings).toEqual(only(hides ? 'auth.rules[1]: This rule never fires: rules[0]' : undefined));
  });

  it("of a module's permission that an earlier one hides", () => {
    const withRules = (...permissions: unknown[]) =>
      warningsOf({ modules: { trusted: ['m'] } }, ...aModule('m', 'export default {};', { permissions }));
    const barred = { resource: 'plugin:billing', effect: 'deny' };

    expect(withRules('plugin:*:*', barred)).toEqual(only('permissions[1]: This rule never fires'));
    expect(withRules(barred, 'plugin:*:*')).toEqual([]);
  });

  it('of a shadow where a live Plugin is needed', () => {
    const restTools = [{ name: 'lookup', method: 'GET', url: AWAY, pluginChainPre: ['next'] }];

    expect(warningsOf({ requiredPlugins: ['next'], restTools }, denying('next', { shadow: true }))).toEqual([
      expect.stringContaining('This tool refuses every call'),
      expect.stringContaining('"next" is a shadow'),
    ]);
  });
});
