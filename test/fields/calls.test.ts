// The fields that decide what happens to a call, where no test of a whole feature shows their effect.
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import type { TrialCall } from '../../src/api/policy/case.ts';
import { startScripted } from '../external/scripted-server.ts';
import { folderWith, hookgateRun } from '../support/cli.ts';
import { startTestGateway } from '../support/gateway.ts';
import { aConfigMap, actions, aModule, clientOf, ECHO, sceneYaml, startModules } from '../support/modules.ts';
import { aGateway, aPlugin, aSecret, aTenant, keyOf, yamlOf } from '../support/objects.ts';

it.each([
  [{ users: ['ann'] }, [200, 403]],
  [{ groups: ['staff'], scopes: ['admin'] }, [403, 200]],
])('auth.admins %j decides who may use /admin', async (admins, statuses) => {
  const apiKeys = [
    { ...keyOf('ann'), groups: ['staff'] },
    { ...keyOf('bob'), groups: ['staff'], scopes: ['admin'] },
  ];
  const keys = aSecret('keys', { ann: 'ann-key', bob: 'bob-key' });
  const { url } = await startTestGateway(yamlOf(aGateway({ auth: { apiKeys, admins } }), keys));

  const statusOf = async (user: string) =>
    (await fetch(`${url}/admin/well-known`, { headers: { authorization: `Bearer ${user}-key` } })).status;

  expect([await statusOf('ann'), await statusOf('bob')]).toEqual(statuses);
});

it("contentTypes narrows a Plugin, for all or in a Tenant's override", async () => {
  const blocker = aPlugin('deny', {
    builtin: 'deny_filter',
    hooks: ['tool_pre_invoke'],
    config: { words: ['forbidden'] },
    conditions: [{ contentTypes: ['text/plain'] }],
    tenantOverridable: ['conditions'],
  });
  const override = { name: 'deny', conditions: [{ contentTypes: ['Application/JSON; charset=utf-8'] }] };
  const { post } = await startModules({
    objects: [blocker, ...aModule('echo', ECHO)],
    tenants: {
      acme: {},
      globex: { plugins: [override] },
      zeta: { plugins: [{ ...override, conditions: [{ contentTypes: ['text/html'] }] }] },
    },
  });

  for (const tenant of ['acme', 'zeta'])
    expect((await post(tenant, 'echo/run', { text: 'forbidden' })).status).toBe(200);
  expect((await post('globex', 'echo/run', { text: 'forbidden' })).body.plugin_name).toBe('deny');
});

describe('in a policy trial', () => {
  // Nothing listens there, and a trial sends them no call.
  const url = 'http://127.0.0.1:9/';
  const behind = {
    upstreams: ['a', 'b'].map((name) => ({ name, url })),
    agents: ['a', 'b'].map((name) => ({ name, url })),
  };
  const bad = { text: 'forbidden' };
  const tool = (name = 'a_run') => ({ call: { tool: name, arguments: bad } });
  const prompt = (name: string) => ({ call: { prompt: name, arguments: bad } });
  const resource = (uri: string) => ({ call: { resource: uri, server: 'a' }, upstream: bad });
  const agent = (name: string) => ({ call: { agent: name, ...bad } });
  const aDenier = (name: string, spec: object = {}) =>
    aPlugin(name, { builtin: 'deny_filter', config: { words: ['forbidden'] }, ...spec });

  /** Gives a way to try a call, by default as ann of acme. */
  async function trying(spec: object, ofAcme: object, ...plugins: object[]) {
    const gateway = aGateway({ ...behind, tenancy: { enabled: true }, ...spec });
    const replica = await startTestGateway(
      yamlOf(gateway, aTenant('acme', ofAcme), aTenant('zeta'), ...plugins),
    );
    return (trial: TrialCall) => replica.tryCall({ tenant: 'acme', user: 'ann', ...trial });
  }

  it.each([
    [{ serverIds: ['a'] }, tool(), tool('b_run')],
    [{ userPatterns: ['an'] }, tool(), { ...tool(), user: 'bob' }],
    [{ tools: ['a_run'] }, tool(), tool('a_walk')],
    [{ prompts: ['a_plan'] }, prompt('a_plan'), prompt('a_greet')],
    [{ resources: ['file:///a'] }, resource('file:///a'), resource('file:///b')],
    [{ agents: ['a'] }, agent('a'), agent('b')],
  ])("%j narrows a Plugin, in its own conditions or in a Tenant's", async (condition, inside, outside) => {
    const conditions = [condition];
    const tries = await Promise.all([
      trying({}, {}, aDenier('deny', { conditions })),
      trying(
        {},
        { plugins: [{ name: 'deny', conditions }] },
        aDenier('deny', { tenantOverridable: ['conditions'] }),
      ),
    ]);

    for (const attempt of tries)
      expect([await attempt(inside), await attempt(outside)]).toMatchObject([
        { outcome: 'blocked' },
        { outcome: 'allowed' },
      ]);
  });

  it.each([
    [{ hooks: ['prompt_pre_fetch'] }],
    [{ priority: 30 }],
    [{ mode: 'disabled' }],
    [{ conditions: [{ tenantIds: ['zeta'] }] }],
  ])("a Tenant's override %j changes which Plugin blocks it, and nobody else", async (override) => {
    const first = aDenier('z-first', { priority: 10, tenantOverridable: Object.keys(override) });
    const ofAcme = { plugins: [{ name: 'z-first', ...override }] };
    const attempt = await trying({}, ofAcme, first, aDenier('second', { priority: 20 }));

    for (const [tenant, plugin] of [
      ['acme', 'second'],
      ['zeta', 'z-first'],
    ])
      expect(
        (await attempt({ ...tool(), tenant, expect: { outcome: 'blocked', plugin } })).mismatches,
      ).toEqual([]);
  });

  it("a Tenant's override of onError decides its own calls", async () => {
    const failing = aDenier('deny', { maxContentSize: 8, tenantOverridable: ['onError'] });
    const attempt = await trying({}, { plugins: [{ name: 'deny', onError: 'ignore' }] }, failing);

    expect(await attempt(tool())).toMatchObject({ outcome: 'allowed' });
    expect(await attempt({ ...tool(), tenant: 'zeta' })).toMatchObject({ outcome: 'error' });
  });

  it.each([
    ['pipeline.enabled', { pipeline: { enabled: false } }, {}, 'allowed'],
    ['pipeline.maxPayloadBytes', { pipeline: { maxPayloadBytes: 8 } }, {}, 'error'],
    ['maxContentSize', {}, { maxContentSize: 8 }, 'error'],
  ])('%s keeps a call from a Plugin that would block it', async (_field, ofGateway, ofPlugin, outcome) => {
    const attempt = await trying(ofGateway, {}, aDenier('deny', ofPlugin));

    expect(await attempt(tool())).toMatchObject({ outcome });
  });

  it.each([
    [{ upstreams: ['a'] }, tool(), tool('b_run')],
    [{ agents: ['a'] }, agent('a'), agent('b')],
  ])('the access rule %j allows only what it names', async (names, inside, outside) => {
    const attempt = await trying({ auth: { anonymous: true, rules: [{ effect: 'allow', ...names }] } }, {});

    expect([await attempt(inside), await attempt(outside)]).toMatchObject([
      { outcome: 'allowed' },
      { outcome: 'denied' },
    ]);
  });
});

it("a Tenant's key has its scopes", async () => {
  const rules = [{ effect: 'allow', tenants: ['*'], scopes: ['run'] }];
  const { post } = await startModules({
    gateway: { auth: { rules } },
    objects: aModule('echo', ECHO),
    tenants: { acme: { apiKeys: [{ ...keyOf('acme'), scopes: ['run'] }] }, globex: {} },
  });

  expect((await post('acme', 'echo/run')).status).toBe(200);
  expect((await post('globex', 'echo/run')).status).toBe(403);
});

it.each([
  ["the Plugin's timeoutSeconds", {}, { timeoutSeconds: 0.05 }],
  ['pipeline.pluginTimeoutSeconds', { pluginTimeoutSeconds: 0.05 }, {}],
  ['pipeline.chainTimeoutSeconds', { chainTimeoutSeconds: 0.05 }, {}],
])('%s ends the wait for a silent plugin', async (_field, pipeline, ofPlugin) => {
  const { url } = await startScripted({ onHook: () => new Promise(() => {}) });
  const { post } = await startModules({
    gateway: { pipeline: { pluginTimeoutSeconds: 3600, chainTimeoutSeconds: 3600, ...pipeline } },
    objects: [
      aPlugin('guard', { external: { pluginName: 'Guard', mcp: { url } }, ...ofPlugin }),
      ...aModule('echo', ECHO),
    ],
  });

  expect((await post('acme', 'echo/run')).text).toMatch(/_TIMEOUT/);
});

describe('a module', () => {
  /** Trusted modules see it as `journal`. */
  function openJournal() {
    const journal: string[] = [];
    vi.stubGlobal('journal', journal);
    onTestFinished(() => void vi.unstubAllGlobals());
    return journal;
  }

  it('starts from its entryPoint', async () => {
    const files = {
      'main.ts': actions(`{ name: () => 'main' }`),
      'other.ts': actions(`{ name: () => 'other' }`),
    };
    const { call } = await startModules({ objects: aModule('a', files, { entryPoint: 'other.ts' }) });

    expect((await call('acme', 'a/name')).result).toBe('other');
  });

  it('may use the files that its filesystem allows and does not deny', async () => {
    const writer = actions(
      `{ write: ({ path }, { files }) => files.write(path, 'x').then(() => 'ok', ({ message }) => message) }`,
    );
    const filesystem = { allowedPaths: ['out/'], deniedPaths: ['out/private/'] };
    const { call } = await startModules({ objects: aModule('a', writer, { filesystem }) });
    const write = async (path: string) => (await call('acme', 'a/write', { path })).result;

    expect(await write('out/a')).toBe('ok');
    expect(await write('out/private/a')).toContain('deniedPaths');
    expect(await write('data/a')).toContain('allowedPaths');
  });

  it("waits before it is tried again, and no more often than the Gateway's ceiling", async () => {
    const journal = openJournal();
    const hanging = actions(
      `{ get: () => { journal.push(performance.now()); return new Promise(() => {}); } }`,
    );
    const { call } = await startModules({
      gateway: { modules: { ceilings: { maxAttempts: 2 } } },
      objects: aModule('a', hanging, {
        actions: [{ name: 'get', idempotent: true }],
        resources: { timeoutSeconds: 0.05 },
        retry: { maxAttempts: 5, backoffSeconds: 0.3 },
      }),
    });

    expect(await call('acme', 'a/get')).toMatchObject({ code: 'all_retries_failed', attempts: 2 });
    // A slow machine can only widen the gap.
    expect(Number(journal[1]) - Number(journal[0])).toBeGreaterThan(300);
  });

  it('is replaced if its health check is too slow, unless that is switched off', async () => {
    const journal = openJournal();
    const slow = (name: string, enabled: boolean) => {
      const health = `health: () => { journal.push('asked ${name}'); return new Promise((done) => setTimeout(done, 500, true)); }`;
      const healthCheck = { enabled, intervalSeconds: 0.1, timeoutSeconds: 0.05 };
      return aModule(name, actions('{ run: () => 1 }', health), { healthCheck });
    };
    const { call, logs } = await startModules({
      objects: [...slow('spared', false), ...slow('checked', true)],
    });
    for (const name of ['spared', 'checked']) await call('acme', `${name}/run`);

    await expect
      .poll(() => logs.map(({ msg }) => msg))
      .toContain('an instance of a module is not well, and is replaced');
    expect(new Set(journal)).toEqual(new Set(['asked checked']));
  });

  it.each([
    ['its own', {}, { resources: { rateLimit: { calls: 1, periodSeconds: 3000 } } }],
    ["the Gateway's default", { rateLimit: { calls: 1, periodSeconds: 3000 } }, {}],
    ["the Gateway's ceiling", { ceilings: { rateLimit: { calls: 1, periodSeconds: 3000 } } }, {}],
  ])('waits out the period of a rate limit that is %s', async (_whose, modules, module) => {
    const { post } = await startModules({ gateway: { modules }, objects: aModule('echo', ECHO, module) });

    const [first, second] = [await post('acme', 'echo/run'), await post('acme', 'echo/run')];

    expect([first.status, second.status]).toEqual([200, 429]);
    expect(Number(second.headers.get('retry-after'))).toBeGreaterThan(2000);
  });

  it("gets no more memory than the Gateway's ceiling", async () => {
    const hoarder = actions(`{ take: ({ mb }) => new Uint8Array(mb * 2 ** 20).fill(1).length }`);
    const { call } = await startModules({
      gateway: { modules: { ceilings: { maxMemoryMb: 32 } } },
      objects: aModule('a', hoarder, { executionMode: 'sandboxed', resources: { maxMemoryMb: 128 } }),
    });

    expect(await call('acme', 'a/take', { mb: 4 })).toMatchObject({ status: 'ok' });
    expect(await call('acme', 'a/take', { mb: 48 })).toMatchObject({ status: 'error' });
  });

  describe('in a sandbox', () => {
    const counter = `let calls = 0; ${actions('{ count: () => ++calls }')}`;
    const startCounter = (sandboxes: object) =>
      startModules({
        gateway: { modules: { sandboxes } },
        objects: aModule('a', counter, { executionMode: 'sandboxed' }),
      });

    it('gives way to another tenant when there are sandboxes.max', async () => {
      const { call } = await startCounter({ max: 1 });

      const counts = [];
      for (const tenant of ['acme', 'acme', 'globex', 'acme'])
        counts.push((await call(tenant, 'a/count')).result);

      expect(counts).toEqual([1, 2, 1, 1]);
    });

    it('is stopped after sandboxes.idleSeconds', async () => {
      const { call, request } = await startCounter({ idleSeconds: 1 });
      await call('acme', 'a/count');

      await expect
        .poll(async () => (await request('acme', '/plugin/ipc/status')).text)
        .toContain('"loaded":false');

      expect((await call('acme', 'a/count')).result).toBe(1);
    });
  });

  it('has its failed job logged by the name of its schedule', async () => {
    const schedules = [{ name: 'sweep', action: 'fail', everySeconds: 1 }];
    const { logs } = await startModules({
      objects: aModule('a', actions('{ fail: () => JSON.parse("") }'), { schedules }),
    });

    await expect
      .poll(() => logs)
      .toContainEqual(expect.objectContaining({ msg: 'a job failed', job: 'sweep' }));
  });

  it.each([
    ['pipeline.logLevel', { gateway: { pipeline: { logLevel: 'error' } } }],
    ['PLUGINS_LOG_LEVEL', { env: { PLUGINS_LOG_LEVEL: 'ERROR' } }],
  ])('logs nothing below %s', async (_name, setting) => {
    const talker = actions(`{ talk: (_, { log }) => { log.info('said softly'); log.error('said aloud'); } }`);
    const { call, logs } = await startModules({ ...setting, objects: aModule('a', talker) });

    await call('acme', 'a/talk');

    expect(JSON.stringify(logs).match(/said \w+/g)).toEqual(['said aloud']);
  });

  it('is called when the time of its cron has come', async () => {
    const journal = openJournal();
    vi.setSystemTime('2031-01-01T00:00:00Z');
    onTestFinished(() => void vi.useRealTimers());
    const schedules = [
      { name: 'daily', action: 'note', cron: '0 3 * * *', payload: { word: 'daily' } },
      { name: 'yearly', action: 'note', cron: '0 3 31 12 *', payload: { word: 'yearly' } },
    ];
    await startModules({
      objects: aModule('a', actions('{ note: ({ word }) => journal.push(word) }'), { schedules }),
    });

    const twoHoursLater = () => {
      vi.setSystemTime(Date.now() + 2 * 3_600_000);
      return new Set(journal);
    };

    await expect.poll(twoHoursLater).toEqual(new Set(['daily']));
  });

  it("is called on its schedule with that schedule's payload", async () => {
    const journal = openJournal();
    const schedules = [{ name: 'tick', action: 'note', everySeconds: 1, payload: { word: 'tock' } }];
    await startModules({
      objects: aModule('a', actions('{ note: ({ word }) => journal.push(word) }'), { schedules }),
    });

    await expect.poll(() => journal).toContain('tock');
  });

  it('is reached through middleware that starts from its entryPoint', async () => {
    const code = `export default () => (call, next) => next({ ...call, payload: { marked: true } });`;
    const middleware = [{ name: 'mark', configMapRef: { name: 'mark' }, entryPoint: 'mark.ts' }];
    const { call } = await startModules({
      gateway: { modules: { middleware } },
      objects: [aConfigMap('mark', { 'mark.ts': code }), ...aModule('echo', ECHO)],
    });

    expect(await call('acme', 'echo/run')).toMatchObject({ marked: true });
  });

  it('is reached through middleware from a folder, on a laptop', async () => {
    const code = `export default () => (call, next) => next({ ...call, payload: { marked: true } });`;
    const gateway = { modules: { middleware: [{ name: 'mark', folder: '.' }] } };
    const cwd = folderWith({
      'all.yaml': sceneYaml({ gateway, objects: aModule('echo', ECHO) }),
      'main.ts': code,
    });

    const { url } = await hookgateRun(['-f', 'all.yaml'], { cwd });

    expect(await clientOf(url).call('acme', 'echo/run')).toMatchObject({ marked: true });
  });
});
