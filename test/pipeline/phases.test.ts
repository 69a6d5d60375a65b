import { createHook } from 'node:async_hooks';
import { describe, expect, it } from 'vitest';
import { rawNumber } from '../../src/util/json.ts';
import type { HookResult } from '../../src/pipeline/plugin.ts';
import { aChain, aLink, block, never, onPost, onPre } from './support.ts';

const allow = () => undefined;

describe('phases', () => {
  it('runs by phase, then by priority, whatever the order of the config', async () => {
    const { pre, verdicts, chain } = aChain([
      onPre('background', allow, { mode: 'fire_and_forget', priority: 1 }),
      onPre('concurrent', allow, { mode: 'concurrent', priority: 2 }),
      onPre('audit', async () => block(), { mode: 'audit', priority: 3 }),
      onPre('transform', allow, { mode: 'transform', priority: 4 }),
      onPre('late', allow, { priority: 6 }),
      onPre('early', async () => undefined, { priority: 5 }),
      onPre('off', () => block(), { mode: 'disabled' }),
    ]);

    expect((await pre()).refusal).toBeUndefined();
    await chain.holds.allReleased();

    expect(verdicts().join(' ')).toBe(
      'early:allowed late:allowed transform:allowed audit:would_block concurrent:allowed background:allowed',
    );
  });

  it('makes no promise or timer for synchronous plugins', () => {
    const modes = ['sequential', 'transform', 'audit', 'concurrent'] as const;
    const { begin, verdicts } = aChain(
      modes.map((mode) => onPre(mode, () => ({ metadata: { mode } }), { mode })),
    );
    const made: string[] = [];
    const hook = createHook({ init: (_id, type) => void made.push(type) }).enable();

    const outcome = begin({ tenantId: 'acme' }).run('tool_pre_invoke', { name: 'search', args: {} });
    hook.disable();

    expect(made).toEqual([]);
    expect(outcome).toMatchObject({ metadata: { mode: 'concurrent' } });
    expect(verdicts()).toHaveLength(4);
  });

  it('keeps the mask of a transform that also tried to block', async () => {
    const { pre } = aChain([
      onPre('mask', (payload) => ({ ...block(), modifiedPayload: { ...payload, args: { key: '***' } } }), {
        mode: 'transform',
      }),
    ]);

    expect(await pre({}, 'search', { key: 'secret' })).toMatchObject({
      refusal: undefined,
      payload: { args: { key: '***' } },
    });
  });

  it.each(['sequential', 'audit', 'concurrent', 'fire_and_forget'] as const)(
    "does not let a user's %s plugin change the payload in place",
    async (mode) => {
      const args = { nested: { list: [1] } };
      const mutate = onPre('mutate', (payload) => void (payload.args as typeof args).nested.list.push(2), {
        mode,
        isolated: true,
      });
      const { pre, chain, verdicts } = aChain([mutate]);

      const { payload } = await pre({}, 'search', args);
      await chain.holds.allReleased();

      expect(verdicts()).toEqual(['mutate:allowed']);
      expect(payload.args).toEqual({ nested: { list: [1] } });
    },
  );

  it('keeps large numbers and a __proto__ key through a copy and an edit', async () => {
    const args = { ...JSON.parse('{"__proto__": {"admin": true}}'), id: rawNumber('9007199254740993') };
    const tag = onPre(
      'tag',
      (payload) => ({ modifiedPayload: { ...payload, args: { ...payload.args, n: 1 } } }),
      {
        isolated: true,
      },
    );

    const { payload } = await aChain([tag]).pre({}, 'search', args);

    expect(JSON.stringify(payload.args)).toBe('{"__proto__":{"admin":true},"id":9007199254740993,"n":1}');
  });

  it('returns the very payload when an edit changes nothing', async () => {
    const payload = { name: 'search', args: { q: ['x'] }, headers: { a: 'b' } };
    const echo = onPre('echo', () => ({
      modifiedPayload: { name: 'search', args: { q: ['x'] }, headers: null },
    }));

    expect((await aChain([echo]).begin().run('tool_pre_invoke', payload)).payload).toBe(payload);
  });

  it('drops a change to a field that is not writable, and says so once', async () => {
    const link = onPost('rename', () => ({ modifiedPayload: { name: 'other', result: 'new' } }));
    const { begin, logs } = aChain([link]);

    await begin().run('tool_post_invoke', { name: 'search', result: 'old' });
    const { payload } = await begin().run('tool_post_invoke', { name: 'search', result: 'old' });

    expect(payload).toEqual({ name: 'search', result: 'new' });
    expect(logs).toEqual([expect.stringContaining('does not allow')]);
  });

  it.each([
    [{ continue_processing: false }],
    [{ continueProcessing: 'false' }],
    [false],
    [{ modifiedPayload: { name: 'search', args: 'text' } }],
    [{ modifiedPayload: [] }],
  ])('takes the result %j as an error, not as a pass', async (result) => {
    const { pre } = aChain([onPre('typo', () => result as HookResult<never>, { isolated: true })]);

    expect((await pre()).refusal).toMatchObject({ plugin: 'typo', error: { code: 'PLUGIN_INVALID_RESULT' } });
  });

  it.each([
    ['blocks', async () => block(), 'blocked'],
    ['fails', () => Promise.reject(new Error('broken')), 'error'],
  ])('cancels the concurrent siblings of a plugin that %s', async (_name, decide, verdict) => {
    let signal: AbortSignal | undefined;
    const slow = onPre('slow', (_payload, context) => ((signal = context.signal), never()), {
      mode: 'concurrent',
    });
    const { pre, verdicts } = aChain([slow, onPre('quick', decide, { mode: 'concurrent' })]);

    expect((await pre()).refusal?.plugin).toBe('quick');
    expect(signal?.aborted).toBe(true);
    expect(verdicts()).toEqual([`quick:${verdict}`, 'slow:cancelled']);
    expect(slow.health.pending).toBe(0);
  });

  it.each([
    ['concurrent', 3, 3],
    ['concurrent', 0, 12],
    ['fire_and_forget', 3, 3],
  ] as const)('runs %s plugins with a pool of %i at most %i at a time', async (mode, executionPool, most) => {
    let running = 0;
    let peak = 0;
    const count = async () => {
      peak = Math.max(peak, ++running);
      await new Promise(setImmediate);
      running -= 1;
    };
    const links = Array.from({ length: 12 }, (_, index) => onPre(`p${index}`, count, { mode }));
    const { pre, chain, verdicts } = aChain(links, { executionPool });

    await pre();
    await chain.holds.allReleased();

    expect(peak).toBe(most);
    expect(verdicts()).toHaveLength(12);
  });

  it('answers before a background plugin has, and holds the chain for it', async () => {
    const { promise, resolve } = Promise.withResolvers<void>();
    const { pre, chain, verdicts } = aChain([onPre('log', () => promise, { mode: 'fire_and_forget' })]);

    await pre();
    const released = chain.holds.allReleased().then(verdicts);
    setImmediate(() => setImmediate(() => resolve()));

    expect(await released).toEqual(['log:allowed']);
  });
});

describe('the HTTP hooks', () => {
  const request = { path: '/mcp', method: 'POST', headers: { accept: '*/*' } };
  const permission = { user_email: 'ann', permission: 'tools.execute', is_admin: false };

  it('give each plugin the request, and merge their headers', async () => {
    const adds = (name: string) =>
      aLink(name, { http_pre_request: ({ path }) => ({ modifiedPayload: { [`X-${name}`]: path } }) });

    const outcome = await aChain([adds('A'), adds('B')])
      .begin()
      .run('http_pre_request', request);

    expect(outcome).toMatchObject({ payload: request, answer: { 'x-a': '/mcp', 'x-b': '/mcp' } });
  });

  it.each([
    [[false, true], 'sequential'],
    [[true, false], 'sequential'],
    [[true, false], 'concurrent'],
  ] as const)('let a denial win among %j in %s mode', async (answers, mode) => {
    const links = answers.map((granted) =>
      aLink(
        String(granted),
        { http_auth_check_permission: () => ({ modifiedPayload: { granted } }) },
        { mode },
      ),
    );

    const { answer } = await aChain(links).begin().run('http_auth_check_permission', permission);

    expect(answer).toEqual({ granted: false });
  });

  it('keep the first user that a plugin resolves', async () => {
    const links = ['ann', 'bob'].map((email) =>
      aLink(email, { http_auth_resolve_user: () => ({ modifiedPayload: { email } }) }),
    );

    const { answer } = await aChain(links).begin().run('http_auth_resolve_user', { headers: {} });

    expect(answer).toEqual({ email: 'ann' });
  });
});

describe('a large payload', () => {
  const args = { text: 'a'.repeat(1_000_000) };

  it('lets other calls through before its plugins, and after each that takes long', async () => {
    const order: string[] = [];
    const meanwhile = () => setImmediate(() => order.push('other'));
    const links = ['first', 'second'].map((plugin) =>
      onPre(plugin, () => {
        order.push(plugin);
        meanwhile();
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      }),
    );

    meanwhile();
    await aChain(links).pre({}, 'large', args);

    expect(order).toEqual(['other', 'first', 'other', 'second', 'other']);
  });

  it('is still refused by a later plugin', async () => {
    const { pre, verdicts } = aChain([onPre('a', allow), onPre('b', () => block()), onPre('c', allow)]);

    expect((await pre({}, 'large', args)).refusal).toMatchObject({ plugin: 'b' });
    expect(verdicts()).toEqual(['a:allowed', 'b:blocked']);
  });
});
