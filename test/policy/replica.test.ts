// Decisions, shadows, trials and pins, on a real gateway and through the client that the control plane uses.
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { InspectionClient } from '../../src/net/inspection/client.ts';
import { INSPECTION_HEADER, inspectionToken } from '../../src/net/inspection/token.ts';
import { INSPECTION_PATHS } from '../../src/api/policy/inspection.ts';
import { mergeShadowResults } from '../../src/api/policy/shadow.ts';
import { RING_SIZE } from '../../src/gateway/telemetry/decisions/decision-log.ts';
import { mcpCaller } from '../gateway/core/client.ts';
import { startCrm } from '../support/crm.ts';
import { startSharedGateway, startTestGateway, type TestGateway } from '../support/gateway.ts';
import { actions, aModule, ECHO, startModules } from '../support/modules.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from '../support/objects.ts';
import { hasRedis, startRedis } from '../support/redis.ts';

const KEY = 'the-installation-key-of-a-test';
const AWS_KEY = 'AKIAIOSFODNN7EXAMPLE';
const pre = { hooks: ['tool_pre_invoke'] };
const denying = (...words: string[]) => ({ builtin: 'deny_filter', ...pre, config: { words } });
const inspect = ({ opsUrl }: TestGateway) => new InspectionClient(opsUrl, KEY);

let crm: Awaited<ReturnType<typeof startCrm>>;
beforeAll(async () => {
  crm = await startCrm();
});
afterAll(() => crm.close());

const open = (spec: object, ...others: object[]) =>
  yamlOf(aGateway({ upstreams: [crm.upstream], ...spec }), ...others);

async function say(gateway: TestGateway, text: string, user?: string) {
  const headers: Record<string, string> = user === undefined ? {} : { authorization: `Bearer ${user}-key` };
  const reply = await mcpCaller(gateway, headers).call('crm_echo', { text });
  return { ...reply, requestId: reply.headers.get('x-request-id')! };
}

describe('a gateway with tenants', () => {
  let gateway: TestGateway;
  beforeAll(async () => {
    const rules = [{ effect: 'deny', users: ['eve'] }, { effect: 'allow' }];
    const lookup = { name: 'lookup', method: 'GET', url: 'http://127.0.0.1:1/', pluginChainPre: ['strict'] };
    const peek = actions(`{ peek: (_, { cache }) => cache.get('key') }`);
    gateway = await startSharedGateway(
      open(
        {
          auth: { apiKeys: [keyOf('eve', 'own')], rules },
          restTools: [lookup],
          modules: { trusted: ['nosy'] },
        },
        aSecret('own', { eve: 'eve-key' }),
        aSecret('keys', { ann: 'ann-key' }),
        aTenant('acme', {
          apiKeys: [keyOf('ann')],
          plugins: [{ name: 'pii', config: { default_mask_strategy: 'redact' } }],
        }),
        aPlugin('secrets', { builtin: 'secrets_detection', ...pre, priority: 20 }),
        aPlugin('pii', { builtin: 'pii_filter', ...pre, priority: 10, tenantOverridable: ['config'] }),
        aPlugin('own', {
          ...denying('rival'),
          tenantRef: { name: 'acme' },
          conditions: [{ userPatterns: ['bob'] }],
        }),
        aPlugin('strict', { ...denying('drop'), chainOnly: true }),
        ...aModule('nosy', peek, { actions: [{ name: 'peek', tool: true }] }),
      ),
    );
  });
  afterAll(() => gateway.close());

  it('explains and logs a block, with neither the payload nor the secret', async () => {
    const { requestId, error } = await say(gateway, `jo@example.com has ${AWS_KEY}`, 'ann');
    expect(error.data.request_id).toBe(requestId);

    const found = await inspect(gateway).decisions({ requestId });

    const steps = [
      { plugin: 'pii', verdict: 'modified', overriddenBy: 'acme', durationMs: expect.any(Number) },
      { plugin: 'secrets', verdict: 'blocked', code: 'SECRETS_DETECTED' },
    ];
    const who = { requestId, user: 'ann', tenant: 'acme', revision: gateway.status().revision, steps };
    const cause = { plugin: 'secrets', hook: 'tool_pre_invoke', code: 'SECRETS_DETECTED' };
    expect(found).toMatchObject([{ ...who, name: 'crm_echo', upstream: 'crm', outcome: 'blocked', cause }]);
    expect(found[0]!.steps[1]).not.toHaveProperty('overriddenBy');
    expect(gateway.logs.filter((line) => line.msg === 'call blocked')).toMatchObject([who]);
    expect(JSON.stringify([found, gateway.logs])).not.toMatch(/AKIA|example\.com/);
  });

  it('explains calls that passed, were denied, or had no credential', async () => {
    const calls = [['hello', 'ann'], ['jo@example.com', 'ann'], ['hello', 'eve'], ['hello']] as const;
    const found = [];
    for (const [text, user] of calls) {
      const { requestId } = await say(gateway, text, user);
      found.push(...(await inspect(gateway).decisions({ requestId })));
    }

    expect(found).toMatchObject([
      { outcome: 'allowed' },
      { outcome: 'modified' },
      { outcome: 'denied', user: 'eve', cause: { reason: expect.stringContaining('auth.rules[0]') } },
      { outcome: 'denied', cause: { code: 'HTTP_401' } },
    ]);
    const refused = await inspect(gateway).decisions({ outcome: 'refused', limit: 2 });
    expect(refused).toEqual([found[3], found[2]]);
    expect(await inspect(gateway).decisions({ tenant: 'acme', plugin: 'pii', limit: 1 })).toEqual([found[1]]);
  });

  it.each([
    ['no token', undefined],
    ["another Gateway's", inspectionToken('another key')],
    ['an old one', inspectionToken(KEY, Date.now() - 6 * 60_000)],
    ['an old one with a new time', inspectionToken(KEY, 1).replace(/^1/, String(Date.now()))],
    ["a caller's key", 'ann-key'],
  ])('shows nothing for %s', async (_name, token) => {
    const headers: Record<string, string> = token ? { [INSPECTION_HEADER]: token } : {};
    for (const path of [...Object.values(INSPECTION_PATHS), '/INSPECT/decisions']) {
      const method = path === INSPECTION_PATHS.trial ? 'POST' : 'GET';
      expect((await fetch(gateway.opsUrl + path, { method, headers })).status).toBe(401);
    }
  });

  it('shows the chain of a tenant and a tool, in running order', async () => {
    const chainOf = async (name: string, tenant?: string) =>
      (await inspect(gateway).chain({ name, tenant })).hooks[0]!.links;

    expect(await chainOf('crm_echo', 'acme')).toMatchObject([
      { plugin: 'own', layer: 'tenant', onlyIf: [{ userPatterns: ['bob'] }] },
      { plugin: 'pii', layer: 'baseline', overridden: true, builtin: 'pii_filter' },
      { plugin: 'secrets', overridden: false },
    ]);
    expect((await chainOf('lookup')).map(({ plugin }) => plugin)).toEqual(['pii', 'secrets', 'strict']);
    await expect(chainOf('lookup', 'nobody')).rejects.toMatchObject({ status: 400 });
  });

  it('lists its tools, and what its modules were refused', async () => {
    await mcpCaller(gateway, { authorization: 'Bearer ann-key' }).call('nosy_peek');

    expect(await inspect(gateway).tools('acme')).toMatchObject([
      { name: 'lookup', source: 'rest' },
      { name: 'crm_echo', source: 'upstream', upstream: 'crm', description: 'Echoes.' },
      { name: 'nosy_peek', source: 'module' },
    ]);
    expect(await inspect(gateway).permissions()).toMatchObject([
      { plugin: 'nosy', audit: [{ effect: 'deny', tenant: 'acme' }] },
    ]);
  });

  it('tries a call without reaching the upstream, and leaves no trace', async () => {
    const traces = async () => ({
      upstream: crm.received.length,
      logs: gateway.logs.length,
      decisions: await inspect(gateway).decisions(),
      metrics: (await gateway.metrics()).match(/^hookgate_(calls|plugin_verdicts)_total.*/gm),
    });
    const before = await traces();
    const tryText = (text: string) =>
      inspect(gateway).tryCall({
        tenant: 'acme',
        user: 'ann',
        call: { tool: 'crm_echo', arguments: { text } },
      });

    expect(await tryText('jo@example.com')).toMatchObject({
      outcome: 'modified',
      request: { args: { text: '[REDACTED]' } },
      result: { content: [{ text: 'ok' }] },
    });
    expect(await tryText(AWS_KEY)).toMatchObject({
      outcome: 'blocked',
      refusal: expect.stringContaining('SECRETS_DETECTED'),
    });
    expect(await traces()).toEqual(before);
  });

  it('says what is wrong with a trial', async () => {
    const tryCall = (trial: object) => inspect(gateway).tryCall({ call: { tool: 'crm_echo' }, ...trial });

    await expect(tryCall({ tennant: 'acme' })).rejects.toThrow('Did you mean "tenant"?');
    await expect(tryCall({ verdicts: { pi: 'allow' } })).rejects.toThrow('Did you mean "pii"?');
    await expect(tryCall({ user: 'x'.repeat(2 ** 20) })).rejects.toThrow('at most 1 MiB');
  });
});

it('keeps a block through a flood of allowed calls, and only so many of those', async () => {
  const module = aModule('quick', actions('{ run: () => ({}) }'));
  const gateway = await startTestGateway(
    yamlOf(aGateway({ modules: { trusted: ['quick'] } }), aPlugin('words', denying('bad')), ...module),
  );
  async function send(text: string) {
    const body = JSON.stringify({ payload: { text } });
    const headers = { 'content-type': 'application/json' };
    const reply = await fetch(`${gateway.url}/plugin/ipc/quick/run`, { method: 'POST', headers, body });
    await reply.text();
    return reply.headers.get('x-request-id')!;
  }

  const [blocked, oldest] = [await send('bad'), await send('fine')];
  for (let sent = 0; sent <= RING_SIZE; sent += 20)
    await Promise.all(Array.from({ length: 20 }, () => send('fine')));
  const newest = await send('fine');

  const find = (requestId: string) => inspect(gateway).decisions({ requestId });
  expect(await find(blocked)).toMatchObject([{ outcome: 'blocked', steps: [{ verdict: 'blocked' }] }]);
  expect(await find(oldest)).toEqual([]);
  // Its record has served an earlier call.
  expect(await find(newest)).toMatchObject([{ outcome: 'allowed', steps: [{ verdict: 'allowed' }] }]);
});

describe('a trial', () => {
  const call = { tool: 'crm_echo' };

  it.each(hasRedis() ? ['memory', 'redis'] : ['memory'])('spends no rate budget in %s', async (backend) => {
    const redis = backend === 'redis' ? await startRedis() : undefined;
    onTestFinished(() => redis?.stop());
    const gateway = await startTestGateway(
      open(
        redis ? { redis: { urlFrom: fromSecret('redis', 'url') } } : {},
        aSecret('redis', { url: redis?.url ?? '' }),
        aPlugin('limit', {
          builtin: 'rate_limiter',
          config: { by_user: '1/h', algorithm: 'token_bucket', backend },
        }),
      ),
    );

    expect(await inspect(gateway).tryCall({ call, repeat: 2 })).toMatchObject({ outcome: 'blocked' });
    expect((await say(gateway, 'first')).error).toBeUndefined();
    expect((await say(gateway, 'second')).error.message).toContain('RATE_LIMIT');
    expect(await inspect(gateway).tryCall({ call })).toMatchObject({ outcome: 'allowed' });
  });

  it('trips no breaker, and switches no plugin off', async () => {
    const gateway = await startTestGateway(
      open(
        {},
        aPlugin('breaker', { builtin: 'circuit_breaker' }),
        aPlugin('words', { ...denying('bad'), onError: 'disable' }),
      ),
    );

    const tried = await inspect(gateway).tryCall({
      call,
      upstream: { error: 'Down.', status: 503 },
      verdicts: { words: 'error' },
      repeat: 20,
    });

    expect(tried.decision).toMatchObject({ cause: { plugin: 'breaker' } });
    expect((await say(gateway, 'hello')).error).toBeUndefined();
    expect((await say(gateway, 'bad')).error.message).toContain('words');
  });
});

describe('a shadow', () => {
  const live = aPlugin('words', denying('old', 'both'));
  const next = (...words: string[]) =>
    aPlugin('words-next', { ...denying(...words), shadow: true, replaces: 'words' });

  it('is counted, and its disagreements are listed until it is edited', async () => {
    const gateway = await startTestGateway(open({}, live, next('new', 'both')));

    const replies = [];
    for (const text of ['fine', 'both', 'old', 'new']) replies.push(await say(gateway, text));

    expect(replies.map(({ error }) => error !== undefined)).toEqual([false, true, true, false]);
    await expect.poll(() => inspect(gateway).shadows()).toMatchObject([{ compared: 4 }]);
    const results = await inspect(gateway).shadows();
    const [blocked, allowed] = [{ verdict: 'blocked', code: 'deny' }, { verdict: 'allowed' }];
    expect(results).toMatchObject([
      {
        verdicts: { allowed: 2, blocked: 2 },
        disagreed: 2,
        disagreements: [
          { requestId: replies[3]!.requestId, name: 'crm_echo', shadow: blocked, live: allowed },
          { requestId: replies[2]!.requestId, shadow: allowed, live: blocked },
        ],
      },
    ]);
    expect(mergeShadowResults([...results, ...results])).toMatchObject([
      { compared: 8, verdicts: { blocked: 4 } },
    ]);
    expect(await inspect(gateway).decisions({ requestId: replies[3]!.requestId })).toMatchObject([
      { outcome: 'allowed', steps: [allowed, { ...blocked, shadow: true }] },
    ]);
    const metrics = await gateway.metrics();
    expect(metrics).toContain(
      'hookgate_shadow_verdicts_total{plugin="words-next",hook="tool_pre_invoke",verdict="blocked"} 2',
    );
    expect(metrics).toContain('hookgate_shadow_disagreements_total{plugin="words-next"} 2');
    expect(metrics).not.toContain('hookgate_plugin_verdicts_total{plugin="words-next"');

    await gateway.reload(open({}, live, next('new', 'both'), aTenant('acme')));
    expect(await inspect(gateway).shadows()).toEqual(results);
    await gateway.reload(open({}, live, next('other')));
    expect(await inspect(gateway).shadows()).toMatchObject([{ compared: 0, disagreements: [] }]);
  });

  it('hears no event, and serves no module', async () => {
    const listener = (name: string) =>
      `export default { handlers: { tool_pre_invoke() {} }, events: { sold: () => '${name}' } };`;
    const may = (verb: string) => ({ permissions: [{ resource: 'events:sold', actions: [verb] }] });
    const gateway = await startModules({
      objects: [
        ...aModule(
          'till',
          actions(`{ sell: (_, { events }) => events.emit('sold').then((heard) => ({ heard })) }`),
          may('emit'),
        ),
        ...aModule('books', listener('books'), may('subscribe'), pre),
        ...aModule('books-next', listener('books-next'), may('subscribe'), { ...pre, shadow: true }),
        ...aModule('needy', ECHO, { requires: [{ name: 'books-next' }] }),
      ],
    });

    expect(await gateway.call('acme', 'till/sell')).toMatchObject({ heard: ['books'] });
    expect(gateway.status().plugins.find(({ name }) => name === 'needy')?.message).toContain(
      'it is a shadow',
    );
  });

  it('spends none of the rate budget of a module that it calls, and nor does a trial', async () => {
    const asking = `export default { handlers: { async tool_pre_invoke({ name }, { call }) {
      if (name !== 'crm_echo') return;
      const { code = 'ANSWERED' } = await call('scarce', 'ask', {});
      return { continueProcessing: false, violation: { code, reason: '', description: '' } } } } };`;
    const mayAsk = { permissions: [{ resource: 'plugin:scarce', actions: ['ask'] }] };
    const gateway = await startModules({
      gateway: { upstreams: [crm.upstream] },
      objects: [
        ...aModule('scarce', ECHO, {
          allowedCallers: ['*'],
          resources: { rateLimit: { calls: 1, periodSeconds: 3600 } },
        }),
        ...aModule('next', asking, mayAsk, { ...pre, shadow: true, conditions: [{ tenantIds: ['acme'] }] }),
        ...aModule('live', asking, mayAsk, { ...pre, conditions: [{ tenantIds: ['globex'] }] }),
      ],
    });
    const answered = { code: 'ANSWERED' };

    await say(gateway, 'hello', 'acme');
    await expect.poll(() => inspect(gateway).shadows()).toMatchObject([{ findings: [{ shadow: answered }] }]);
    const tried = await inspect(gateway).tryCall({ tenant: 'globex', call: { tool: 'crm_echo' } });

    expect(tried.decision.cause).toMatchObject(answered);
    for (const tenant of ['acme', 'globex']) {
      expect((await gateway.post(tenant, 'scarce/ask')).status).toBe(200);
      expect((await gateway.post(tenant, 'scarce/ask')).status).toBe(429);
    }
  });

  it('never satisfies requiredPlugins', async () => {
    const gateway = await startTestGateway(open({ requiredPlugins: ['words-next'] }, live, next('new')));

    expect((await say(gateway, 'fine')).status).toBe(503);
  });

  it('refuses no call when its server is away, or its code does not load', async () => {
    const gateway = await startTestGateway(
      open(
        { pipeline: { failOnPluginError: true }, modules: { trusted: ['broken'] } },
        aPlugin('away', { external: { mcp: { url: 'http://127.0.0.1:1/mcp' } }, shadow: true, ...pre }),
        ...aModule('broken', 'throw new Error("No.");', {}, { shadow: true, ...pre }),
      ),
    );

    expect((await say(gateway, 'fine')).result.content).toMatchObject([{ text: 'fine' }]);
    await expect
      .poll(() => inspect(gateway).shadows())
      .toMatchObject([{ verdicts: { error: 1 } }, { verdicts: { error: 1 } }]);
  });
});
