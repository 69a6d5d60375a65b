import { describe, expect, it } from 'vitest';
import type { Capability } from '../../src/api/fields/hooks.ts';
import type { Extensions } from '../../src/pipeline/extensions.ts';
import { replyFor } from '../../src/pipeline/reply.ts';
import { guard } from './guarded-call.ts';
import { aChain, aLink, block, onPost, onPre } from './support.ts';

const allow = () => undefined;
const acme = { tenantId: 'acme' };
const own = { tenant: 'acme' };

describe("a tenant's own plugin", () => {
  it('runs before the baseline and after it, whatever its mode, and for its tenant alone', async () => {
    const both = { tool_pre_invoke: allow, tool_post_invoke: allow };
    const { chain, verdicts } = aChain([
      aLink('base', both, { mode: 'audit' }),
      aLink('first', both, { ...own, priority: -1 }),
      aLink('last', both, { ...own, mode: 'concurrent' }),
    ]);
    const order = async (tenantId: string) => {
      await guard({ chain, tenantId }, 'tool', { name: 'search', args: {} }, async ({ name }) => ({
        value: undefined,
        outputs: [{ name, result: {} }],
      }));
      return verdicts().join(' ').replaceAll(':allowed', '');
    };

    expect(await order('acme')).toBe('first last base base first last');
    expect(await order('globex')).toBe('base base');
  });

  it('has its edits checked by the baseline', async () => {
    const { pre } = aChain([
      onPre('base', ({ args }) => (args.sql ? block() : undefined)),
      onPre('edit', (payload) => ({ modifiedPayload: { ...payload, args: { sql: 'DROP' } } }), {
        ...own,
        mode: 'transform',
      }),
    ]);

    expect((await pre(acme)).refusal?.plugin).toBe('base');
  });

  it("cannot rename a call past the conditions of the new tool's upstream", async () => {
    const { pre } = aChain([
      onPre('base', () => block(), { conditions: [{ serverIds: ['admin'] }] }),
      onPre('rename', (payload) => ({ modifiedPayload: { ...payload, name: 'admin_drop' } }), own),
    ]);

    const { refusal } = await pre({ ...acme, serverId: 'files', reroute: () => ({ serverId: 'admin' }) });

    expect(refusal?.plugin).toBe('base');
  });

  it('sees a result only masked, and a blocked one not at all', async () => {
    const seen: unknown[] = [];
    const { begin, chain } = aChain([
      onPost('stop', ({ result }) => (result === 'key' ? block() : undefined)),
      onPost('mask', ({ name }) => ({ modifiedPayload: { name, result: '***' } }), { mode: 'transform' }),
      onPost('look', ({ result }) => void seen.push(result), { ...own, priority: -1 }),
      onPost('later', ({ result }) => void seen.push(result), { ...own, mode: 'fire_and_forget' }),
    ]);

    for (const result of ['mail', 'key'])
      await begin(acme).run('tool_post_invoke', { name: 'search', result });
    await chain.holds.allReleased();

    expect(seen).toEqual(['***', '***']);
  });

  it('shares no global state or labels with the baseline, across retries too', async () => {
    const seen: unknown[] = [];
    const noting = (name: string, fields = {}) =>
      aLink(
        name,
        {
          tool_pre_invoke: (_payload, { global, extensions }) => {
            seen.push([name, Object.keys(global.state), extensions?.security?.labels]);
            global.state[name] = true;
            return { modifiedExtensions: { security: { labels: [name] } } };
          },
          tool_post_invoke: () => ({ retryDelayMs: name === 'own' ? 1 : 0 }),
        },
        { capabilities: ['append_labels'], ...fields },
      );
    const { chain } = aChain([noting('base'), noting('own', own)], { maxToolRetries: 1 });

    await guard({ chain, ...acme }, 'tool', { name: 'search', args: {} }, async ({ name }) => ({
      value: undefined,
      outputs: [{ name, result: {} }],
    }));

    expect(seen).toEqual([
      ['own', [], undefined],
      ['base', [], undefined],
      ['own', ['own'], ['own']],
      ['base', ['base'], ['base']],
    ]);
  });

  it.each([
    ['the baseline asks for', {}, false, [0, 1, 2]],
    ['it asks for', own, false, [0, 0, 0]],
    ['it aims at another tool', {}, true, [0, 0, 0]],
  ])('cannot pass a new call off as a retry: one that %s', async (_name, asker, renames, expected) => {
    const attempts: number[] = [];
    const links = [
      onPre('limit', (_payload, { attempt }) => void attempts.push(attempt)),
      onPre(
        'aim',
        ({ args }, { attempt }) => ({ modifiedPayload: { name: renames ? `t${attempt}` : 't', args } }),
        own,
      ),
      onPost('retry', () => ({ retryDelayMs: 1 }), asker),
    ];

    await guard(
      { ...aChain(links, { maxToolRetries: 2 }), ...acme },
      'tool',
      { name: 't', args: {} },
      async () => ({
        value: undefined,
        failure: { message: 'Busy' },
      }),
    );

    expect(attempts).toEqual(expected);
  });

  it("does not hide the calls that it blocks from the baseline's background plugins", async () => {
    const { pre, chain, verdicts } = aChain([
      onPre('limit', allow),
      onPre('log', allow, { mode: 'fire_and_forget' }),
      onPre('own', () => block(), own),
    ]);

    await pre(acme);
    await chain.holds.allReleased();

    expect(verdicts()).toEqual(['own:blocked', 'log:allowed']);
  });

  it('gets no HTTP hook', async () => {
    const { begin } = aChain([aLink('own', { http_pre_request: () => block() }, own)]);

    const { refusal } = await begin(acme).run('http_pre_request', { path: '/', method: 'GET', headers: {} });

    expect(refusal).toBeUndefined();
  });

  it("may set only rate-limit headers, and not over the baseline's", async () => {
    const httpHeaders = { 'Set-Cookie': 'a=b', 'x-ratelimit-limit': '999', 'Retry-After': '1' };
    const call = aChain([
      onPre('base', () => ({ httpHeaders: { 'X-RateLimit-Limit': '5' } })),
      onPre('own', () => ({ httpHeaders }), own),
      onPost('stop', () => ({ ...block(), violation: { ...block().violation!, httpHeaders } }), own),
    ]).begin(acme);

    await call.run('tool_pre_invoke', { name: 'search', args: {} });
    const { refusal } = await call.run('tool_post_invoke', { name: 'search', result: {} });

    expect(call.replyHeaders).toEqual({ 'x-ratelimit-limit': '5', 'retry-after': '1' });
    expect(replyFor(refusal!).headers).not.toHaveProperty('set-cookie');
  });
});

describe('choosing plugins', () => {
  it('runs the guards of a new name once each, and post hooks for both names', async () => {
    const rename = (from: string, name: string) =>
      onPre(`${from}-${name}`, (payload) => ({ modifiedPayload: { ...payload, name } }), {
        conditions: [{ tools: [from] }],
      });
    const { begin, verdicts } = aChain([
      onPre('all', allow, { priority: 1 }),
      rename('a', 'b'),
      rename('b', 'a'),
      onPost('after-b', allow, { conditions: [{ tools: ['b'] }] }),
    ]);
    const call = begin();

    await call.run('tool_pre_invoke', { name: 'a', args: {} });
    await call.run('tool_post_invoke', { name: 'a', result: {} });

    expect(verdicts()).toEqual(['all:allowed', 'a-b:modified', 'b-a:modified', 'after-b:allowed']);
  });

  it('reads nothing of the plugins that cannot match, for any new name', async () => {
    let reads = 0;
    const links = Array.from({ length: 50 }, (_, index) => {
      const link = onPre(`p${index}`, () => block(), { conditions: [{ tools: [`tool-${index}`] }] });
      return new Proxy(link, { get: (target, key) => (reads++, Reflect.get(target, key)) });
    });
    const { pre } = aChain(links);
    await pre(acme, 'first');
    reads = 0;

    for (let index = 0; index < 100; index++) await pre({ tenantId: `tenant-${index}` }, `other-${index}`);

    expect(reads).toBe(0);
    expect((await pre(acme, 'tool-7')).refusal?.plugin).toBe('p7');
  });

  it("runs what a tool's chain names once, beside the global plugins", async () => {
    const { pre, verdicts } = aChain([
      onPre('global', allow),
      onPre('limit', allow, { chainOnly: true, builtin: 'rate_limiter' }),
      onPre('elsewhere', allow, { conditions: [{ tools: ['other'] }] }),
      onPre('acme-only', allow, { chainOnly: true, conditions: [{ tenantIds: ['acme'] }] }),
    ]);

    await pre();
    expect(verdicts()).toEqual(['global:allowed']);
    await pre({ chainPre: ['rate_limit', 'limit', 'global', 'elsewhere', 'acme-only'] });
    expect(verdicts()).toEqual(['global:allowed', 'limit:allowed', 'elsewhere:allowed']);
  });

  it.each([{ chainPre: ['gone'] }, { chainPre: [], chainPost: ['pii_filter'] }])(
    'refuses a tool with the chain %j before it runs',
    async (route) => {
      const { pre } = aChain([onPost('own-pii', allow, { ...own, builtin: 'pii_filter' })]);

      expect((await pre({ ...acme, ...route })).refusal).toMatchObject({ error: { code: 'PLUGIN_MISSING' } });
    },
  );
});

describe('capabilities', () => {
  const extensions = (): Extensions => ({
    request: { id: 'r' },
    agent: { session: 's' },
    http: { headers: { accept: '*/*' } },
    security: { subject: { id: 'ann', roles: ['admin'], claims: { sub: 'ann' } }, labels: ['pii'] },
    delegation: { chain: [{ to: 'a' }] },
  });

  it.each<[Capability[], Extensions]>([
    [[], {}],
    [['read_subject'], { security: { subject: { id: 'ann' } } }],
    [
      ['read_roles', 'read_labels'],
      { security: { subject: { id: 'ann', roles: ['admin'] }, labels: ['pii'] } },
    ],
    [['write_headers', 'read_agent'], { http: extensions().http, agent: { session: 's' } }],
    [['read_delegation'], { delegation: extensions().delegation }],
  ])('%j decide what a plugin reads', async (capabilities, visible) => {
    let seen: unknown;
    const look = onPre('look', (_payload, context) => void (seen = context.extensions), { capabilities });

    await aChain([look]).pre({ extensions });

    expect(seen).toEqual({ request: { id: 'r' }, security: {}, ...visible });
  });

  const written: Extensions = {
    request: { id: 'forged' },
    http: { headers: { accept: 'none' } },
    security: { subject: { id: 'root' }, labels: ['checked'] },
    delegation: { chain: [{ to: 'a' }, { to: 'b' }] },
    custom: { note: 1 },
  };
  const all: Capability[] = ['write_headers', 'append_labels', 'append_delegation'];

  async function after(modifiedExtensions: Extensions, fields: Parameters<typeof onPre>[2]) {
    const link = onPre('write', () => ({ modifiedExtensions }), { isolated: true, ...fields });
    const call = aChain([link]).begin({ extensions });
    await call.run('tool_pre_invoke', { name: 'search', args: {} });
    return { kept: call.extensions, warnings: link.health.warnings.size };
  }

  it('let labels and delegation only grow, and never let identity change', async () => {
    expect((await after(written, { capabilities: all })).kept).toEqual({
      ...extensions(),
      http: written.http,
      security: { ...extensions().security, labels: ['pii', 'checked'] },
      delegation: written.delegation,
      custom: { note: 1 },
    });
    expect(await after({ delegation: { chain: [] } }, { capabilities: all })).toEqual({
      kept: extensions(),
      warnings: 1,
    });
    expect((await after({ security: { labels: ['checked'] } }, { capabilities: all })).warnings).toBe(0);
  });

  it.each<[Capability, object | undefined]>([
    ['write_headers', { 'x-team': 'blue' }],
    ['read_headers', undefined],
  ])('with %s send the upstream %j, and none of the headers of the caller', async (capability, sent) => {
    const http = { headers: { ...extensions().http?.headers, 'x-team': 'blue' } };
    const link = onPre('write', () => ({ modifiedExtensions: { http } }), { capabilities: [capability] });

    const { payload } = await aChain([link]).pre({ extensions });

    expect(payload.headers).toEqual(sent);
  });

  it('keep only custom from a plugin that may only read, and nothing from an observer', async () => {
    const reader = await after(written, { capabilities: ['read_headers', 'read_labels', 'read_delegation'] });

    expect(reader).toEqual({ kept: { ...extensions(), custom: { note: 1 } }, warnings: 1 });
    expect((await after(written, { capabilities: all, mode: 'audit' })).kept).toEqual(extensions());
  });
});
