import * as fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { rawNumber } from '../../src/util/json.ts';
import { pluginCommand } from '../../src/cli/plugin.ts';
import { plainCopy } from '../../src/plugins/modules/plain-copy.ts';
import { Policy } from '../../src/plugins/modules/policy.ts';
import { connectClient, ERAS } from '../support/mcp/clients.ts';
import {
  actions,
  aModule,
  ECHO,
  FORWARDER,
  startSharedModules,
  type ModuleGateway,
} from '../support/modules.ts';
import { aPlugin } from '../support/objects.ts';

describe('a value on its way to or from a module', () => {
  it('is copied as JSON would carry it', async () => {
    const odd = fc.constantFrom(
      rawNumber('1e400'),
      { toJSON: () => 1 },
      JSON.parse('{"__proto__":{"a":1}}'),
      isNaN,
    );
    const kinds = { withDate: true, withMap: true, withBoxedValues: true, withNullPrototype: true };

    const property = fc.property(
      fc.array(fc.oneof(fc.jsonValue(), fc.anything(kinds), odd), { maxLength: 2 }),
      (value) => {
        expect(plainCopy({ value })).toStrictEqual(JSON.parse(JSON.stringify({ value })));
      },
    );

    await fc.assert(property, { seed: 9, numRuns: 500 });
  });

  it('shares nothing with the original, and cannot be a cycle', () => {
    const original = { list: [{}] };
    expect(plainCopy(original).list[0]).not.toBe(original.list[0]);

    original.list.push(original);
    expect(() => plainCopy(original)).toThrow('circular');
  });
});

describe('a rule', () => {
  const policy = new Policy({
    permissions: [
      { resource: 'cache.secret*', effect: 'deny' },
      { resource: 'service:cache', actions: ['read'] },
      { resource: 'db.orders', actions: ['read', 'write'] },
      { resource: 'plugin:pay-[a-c]?', actions: ['execute'] },
      { resource: 'plugin:mail', actions: ['send'] },
      { resource: 'plugin:mail', effect: 'deny' },
    ],
  });

  it.each([
    ['cache.secret.key', 'read', false, 'permissions[0]'],
    ['cache.a.b/c', 'read', true, 'permissions[1]'],
    ['cache.a', 'write', false, 'no rule in permissions'],
    ['db.orders', 'write', true, 'permissions[2]'],
    ['db.Orders', 'write', false, 'no rule in permissions'],
    ['plugin:pay-b1', 'refund', true, 'permissions[3]'],
    ['plugin:pay-d1', 'refund', false, 'no rule in permissions'],
    ['plugin:mail', 'send', true, 'permissions[4]'],
    ['plugin:mail', 'purge', false, 'permissions[5]'],
  ])('decides %s %s as the first that matches', (resource, verb, allowed, rule) => {
    expect(policy.decide({ resource, verb })).toEqual({ allowed, rule });
  });

  it('allows a pattern only if it allows all that the pattern stands for', () => {
    const allows = (resource: string) => policy.decide({ resource, verb: 'read', isWide: true }).allowed;
    expect(['cache.*', 'cache.sec*', 'cache.public*', 'db.*'].filter(allows)).toEqual(['cache.public*']);
  });
});

describe('a gateway with modules', () => {
  let gateway: ModuleGateway;
  beforeAll(async () => {
    const desk = actions(`{
      echo: (payload) => payload,
      decline: () => ({ status: 'error', code: 'sold_out', msg: 'None left.' }),
      hidden: () => 'ran',
      use: ({ service, method, args = [] }, context) => context[service][method](...args),
    }`);
    const inputSchema = { properties: { text: { type: 'string' } } };
    const listed = [
      { name: 'echo', tool: true, description: 'Echoes.', inputSchema },
      { name: 'decline', tool: true },
      { name: 'hidden' },
      { name: 'use' },
    ];
    const flaky = `let tries = 0;
      export default { handle: (_, { hangs }) => (++tries <= hangs ? new Promise(() => {}) : tries) };`;
    const ring = `let heard = 0;
      export default {
        events: { ping: async (_, { events, user }) => { heard++; await events.emit('ping'); return user; } },
        handle: async (_, __, { events }) => ({ users: await events.emit('ping'), heard }),
      };`;
    const everything = [{ resource: '*' }];
    gateway = await startSharedModules({
      tenants: ['acme', 'globex', 'initech'],
      gateway: {
        auth: {
          rules: [
            { effect: 'deny', tenants: ['globex'], tools: ['desk_decline'] },
            { effect: 'allow', tools: ['*'] },
          ],
        },
        modules: {
          maxCallDepth: 3,
          grants: [{ plugins: ['greedy'], permissions: ['service:cache:read'] }],
        },
      },
      objects: [
        ...aModule('desk', desk, {
          actions: listed,
          permissions: ['service:cache:read'],
          allowedCallers: ['relay'],
          version: '1.2.0',
        }),
        ...aModule('greedy', desk, { permissions: everything }),
        ...aModule('relay', FORWARDER, {
          permissions: ['plugin:desk:echo', 'plugin:scarce:execute'],
          requires: ['desk'],
        }),
        ...aModule('loop', 'export default { handle: (_, __, { call }) => call("loop", "again") }', {
          permissions: everything,
          allowedCallers: ['loop'],
        }),
        ...aModule('ring', ring, { permissions: everything }),
        ...aModule('scarce', ECHO, { resources: { rateLimit: { calls: 2, periodSeconds: 3600 } } }),
        ...aModule('flaky', flaky, {
          actions: [{ name: 'get', idempotent: true }, { name: 'pay' }],
          resources: { timeoutSeconds: 0.05 },
          retry: { maxAttempts: 3 },
        }),
        ...aModule(
          'own',
          ECHO,
          { actions: [{ name: 'echo', tool: true }] },
          { tenantRef: { name: 'globex' } },
        ),
        aPlugin('pii', { builtin: 'pii_filter', hooks: ['tool_post_invoke'], mode: 'transform' }),
      ],
    });
    expect(gateway.status().failures).toEqual([]);
  });
  afterAll(() => gateway.close());

  const outcomeOf = async (...call: Parameters<ModuleGateway['post']>) => {
    const { status, body } = await gateway.post(...call);
    return `${status} ${body.result?.code ?? body.status}`;
  };

  it("answers in Xcore's envelope, with a real status", async () => {
    expect((await gateway.post('acme', 'desk/decline')).body).toEqual({
      status: 'error',
      plugin: 'desk',
      action: 'decline',
      result: { status: 'error', code: 'sold_out', msg: 'None left.' },
    });
    expect(await outcomeOf('acme', 'desk/decline')).toBe('422 sold_out');
    expect(await outcomeOf('acme', 'desk/absent')).toBe('404 unknown_action');
    expect(await outcomeOf('acme', 'absent/echo')).toBe('404 not_found');
    expect((await gateway.post('nobody', 'desk/echo')).status).toBe(401);
    expect((await gateway.request('acme', '/plugin/ipc/desk/echo', { method: 'POST' })).status).toBe(422);
  });

  it("hides one tenant's module from the others", async () => {
    const namesFor = async (tenant: string) =>
      (await gateway.request(tenant, '/plugin/ipc/status')).body.plugins.map(
        ({ name }: { name: string }) => name,
      );
    expect(await namesFor('globex')).toContain('own');
    expect(await namesFor('acme')).not.toContain('own');
    expect(await outcomeOf('acme', 'own/echo')).toBe('404 not_found');
  });

  it.each(ERAS)('offers the actions that ask for it as tools, to a %s client', async (era) => {
    const acme = await connectClient(era, `${gateway.url}/mcp`, { token: 'acme-key' });
    const globex = await connectClient(era, `${gateway.url}/mcp`, { token: 'globex-key' });

    expect(await acme.toolNames()).toEqual(['desk_echo', 'desk_decline']);
    expect(await globex.toolNames()).toEqual(['desk_echo', 'own_echo']);
    expect((await acme.client.listTools()).tools[0]).toMatchObject({
      description: 'Echoes.',
      inputSchema: { type: 'object', properties: { text: { type: 'string' } } },
    });
    expect((await acme.call('desk_echo', { text: 'hi' })).structuredContent).toEqual({
      status: 'ok',
      text: 'hi',
    });
    expect((await acme.call('desk_decline')).isError).toBe(true);
    for (const name of ['desk_hidden', 'own_echo']) await expect(acme.call(name)).rejects.toThrow(name);
  });

  it('holds an action to the access rules and the guardrails, over both protocols', async () => {
    const payload = { text: 'joe@example.com' };
    const acme = await connectClient('modern', `${gateway.url}/mcp`, { token: 'acme-key' });
    const replies = [await gateway.call('acme', 'desk/echo', payload), await acme.call('desk_echo', payload)];

    expect(replies).toMatchObject([
      { text: expect.any(String) },
      { structuredContent: { text: expect.any(String) } },
    ]);
    expect(JSON.stringify(replies)).not.toContain('joe@example.com');
    expect((await gateway.post('globex', 'desk/decline')).status).toBe(403);
  });

  it('limits each tenant by itself, and charges nothing for a caller that is not allowed', async () => {
    expect(await outcomeOf('acme', 'relay/run', { plugin: 'scarce', action: 'a' })).toBe('403 ipc_denied');
    for (let calls = 0; calls < 2; calls++) expect(await outcomeOf('acme', 'scarce/a')).toBe('200 ok');

    const refused = await gateway.post('acme', 'scarce/a');
    expect([refused.status, refused.body.result.code]).toEqual([429, 'rate_limit_exceeded']);
    expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(0);
    expect(await outcomeOf('globex', 'scarce/a')).toBe('200 ok');
    expect(await gateway.metrics()).toMatch(/plugin="scarce",action="",outcome="rate_limit_exceeded"} 1/);
  });

  it('repeats only an idempotent action that gave no answer', async () => {
    expect((await gateway.call('acme', 'flaky/get', { hangs: 2 })).result).toBe(3);
    expect(await gateway.call('globex', 'flaky/get', { hangs: 3 })).toMatchObject({
      code: 'all_retries_failed',
      attempts: 3,
    });
    expect(await outcomeOf('initech', 'flaky/pay', { hangs: 1 })).toBe('504 timeout');
  });

  it('ends a loop of calls, and one of events', async () => {
    expect(await outcomeOf('acme', 'loop/again')).toBe('508 call_too_deep');
    expect(await gateway.call('acme', 'ring/start')).toEqual({ status: 'ok', users: ['acme'], heard: 2 });
  });

  it.each([
    ['db', 'query', ['SELECT 1']],
    ['cache', 'set', ['k', 1]],
    ['cache', 'clear', []],
    ['scheduler', 'add', [{ name: 'j', action: 'echo', everySeconds: 1 }]],
    ['scheduler', 'jobs', []],
    ['events', 'emit', ['ping']],
  ])('denies %s.%s without a rule, or without the grant', async (service, method, args) => {
    for (const plugin of ['desk', 'greedy']) {
      expect(await outcomeOf('acme', `${plugin}/use`, { service, method, args })).toBe(
        '403 permission_denied',
      );
      expect(await outcomeOf('acme', `${plugin}/use`, { service: 'cache', method: 'get', args: ['k'] })).toBe(
        '200 ok',
      );
    }
  });

  describe('and its administrator', () => {
    async function hookgatePlugin(token: string, ...args: string[]) {
      vi.stubEnv('HOOKGATE_TOKEN', token);
      const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
      try {
        await pluginCommand().parseAsync([...args, '--url', gateway.url], { from: 'user' });
        return write.mock.calls.map(([text]) => text).join('');
      } finally {
        write.mockRestore();
        vi.unstubAllEnvs();
      }
    }

    it('lists the modules in the order of loading', async () => {
      const printed = await hookgatePlugin('admin-key', 'list');
      expect(printed).toMatch(/^desk +ready +trusted +1\.2\.0 .*^relay +ready +trusted +0\.0\.0 +- +desk /ms);
    });

    it('reads who used what, for whom, and by which rule', async () => {
      expect(await outcomeOf('initech', 'relay/run', { plugin: 'desk', action: 'echo' })).toBe('200 ok');
      expect(await outcomeOf('globex', 'relay/run', { plugin: 'desk', action: 'hidden' })).toBe(
        '403 permission_denied',
      );

      const printed = await hookgatePlugin('admin-key', 'permissions', 'relay', '--audit', '--limit', '2');
      expect(
        printed
          .trim()
          .split('\n')
          .slice(-3)
          .map((line) => line.split(/ {2,}/)),
      ).toEqual([
        ['TIME', 'TENANT', 'USER', 'CALLER', 'EFFECT', 'RESOURCE', 'VERB', 'RULE'],
        [
          expect.stringMatching(/^20.*Z$/),
          'initech',
          'initech',
          'relay',
          'allow',
          'plugin:desk',
          'echo',
          'permissions[0]',
        ],
        [
          expect.any(String),
          'globex',
          'globex',
          'relay',
          'deny',
          'plugin:desk',
          'hidden',
          'no rule in permissions',
        ],
      ]);
      expect(gateway.logs).toContainEqual(
        expect.objectContaining({ msg: 'permission denied', tenant: 'globex', action: 'hidden' }),
      );
      const rules = await hookgatePlugin('admin-key', 'permissions', 'greedy');
      expect(rules).toMatch(/the Gateway's grant\[0\] +allow +service:cache +read/);
      expect(rules).not.toContain('TIME');
    });

    it("is shown a caller's text as text", async () => {
      await gateway.post('acme', 'desk/use', { service: 'cache', method: 'get', args: ['a\n\u001b[2Jb'] });
      expect(await hookgatePlugin('admin-key', 'permissions', 'desk', '--audit')).toContain(
        String.raw`cache.a\u{a}\u{1b}[2Jb`,
      );
    });

    it.each([
      ['acme-key', 'desk', /for administrators.*HOOKGATE_TOKEN/],
      ['wrong-key', 'desk', /HOOKGATE_TOKEN/],
      ['', 'desk', /^Set HOOKGATE_TOKEN/],
      ['admin-key', 'dekk', /Did you mean "desk"/],
    ])('is told what is wrong with the token "%s" and the name %s', async (token, name, message) => {
      await expect(hookgatePlugin(token, 'permissions', name, '--audit')).rejects.toThrow(message);
    });
  });
});
