import { describe, expect, it } from 'vitest';
import { editingPlugin } from '../mcp/support.ts';
import { manifests, plugin } from '../support/mcp/manifests.ts';
import { oneTool, reply, startApi, startRestGateway, type Answer } from './support.ts';

const MAIL = { detect_email: true, default_mask_strategy: 'redact' };
const pii = (fields = {}) => plugin('pii', { builtin: 'pii_filter', config: MAIL, ...fields });
/** Leaves a mark each time that it runs. */
const stamp = (fields = {}) =>
  plugin('stamp', {
    builtin: 'regex_filter',
    config: { words: [{ search: '#', replace: '#+' }] },
    ...fields,
  });

async function withChains(tools: Record<string, object>, plugins: object[], answer?: Answer) {
  const api = await startApi(answer ?? ((response, { body }) => response.end(body)));
  const restTools = Object.entries(tools).map(([name, fields]) => ({
    name,
    method: 'POST',
    url: api.url,
    ...fields,
  }));
  return { ...(await startRestGateway(manifests({ restTools }, ...plugins))), seen: api.seen, restTools };
}

describe('plugin chains', () => {
  it('run a chainOnly Plugin only on the side, and for the tool, that names it', async () => {
    const { post, mcp, seen } = await withChains(
      { before: { pluginChainPre: ['pii'] }, after: { pluginChainPost: ['pii_filter'] }, plain: {} },
      [pii({ chainOnly: true })],
    );
    const { say } = await mcp();
    const args = { to: 'jo@example.com' };

    for (const call of [say, async (name: string) => (await post(name, args)).body]) {
      const shown = [await call('before', args), await call('after', args), await call('plain', args)];
      expect(shown.map((text) => text.includes(args.to))).toEqual([false, false, true]);
      expect(seen.splice(0).map(({ body }) => body.includes(args.to))).toEqual([false, true, true]);
    }
  });

  it('run beside the global Plugins, and each Plugin once', async () => {
    const names = ['stamp', 'regex_filter', 'stamp'];
    const { post } = await withChains({ tool: { pluginChainPre: names, pluginChainPost: names } }, [
      stamp(),
      pii(),
    ]);

    expect((await post('tool', { mark: '#', to: 'jo@example.com' })).json).toEqual({
      mark: '#++',
      to: '[REDACTED]',
    });
  });

  it("know ContextForge's rate_limit, whose budget MCP and plain HTTP calls share", async () => {
    const limiter = plugin('limit', {
      builtin: 'rate_limiter',
      chainOnly: true,
      config: { by_tool: { tool: '1/h' }, algorithm: 'sliding_window' },
    });
    const { post, mcp } = await withChains({ tool: { pluginChainPre: ['rate_limit'] } }, [limiter]);

    await (await mcp()).call('tool');
    const { status, json, headers } = await post('tool');

    expect([status, headers.has('retry-after')]).toEqual([429, true]);
    expect(json).toMatchObject({ plugin_name: 'limit', plugin_error_code: 'RATE_LIMIT' });
  });

  it('fail closed for the one tool whose Plugin is missing, until it arrives', async () => {
    const { post, mcp, seen, reload, restTools } = await withChains(
      { guarded: { pluginChainPost: ['pii'] }, plain: {} },
      [],
    );

    expect(await post('guarded')).toMatchObject({
      status: 503,
      json: { plugin_error_code: 'PLUGIN_MISSING' },
    });
    await expect((await mcp()).call('guarded')).rejects.toThrow('PLUGIN_MISSING');
    expect(seen).toEqual([]);
    expect((await post('plain')).status).toBe(200);

    await reload(manifests({ restTools }, pii()));
    expect((await post('guarded')).status).toBe(200);
  });
});

describe('global Plugins on a REST tool', () => {
  it('can match it by its server id', async () => {
    const only = stamp({ hooks: ['tool_pre_invoke'], conditions: [{ serverIds: ['rest:a'] }] });
    const { post, mcp, seen } = await withChains({ a: {}, b: {} }, [only]);

    await post('a', { mark: '#' });
    await (await mcp()).call('a', { mark: '#' });
    await post('b', { mark: '#' });

    expect(seen.map(({ body }) => JSON.parse(body).mark)).toEqual(['#+', '#+', '#']);
  });

  it('keep a circuit closed, however many bad arguments a caller sends', async () => {
    const breaker = plugin('breaker', {
      builtin: 'circuit_breaker',
      config: { consecutive_failure_threshold: 1 },
    });
    const { post } = await withChains({ tool: { inputSchema: { required: ['id'] } } }, [breaker]);

    const replies = [await post('tool'), await post('tool'), await post('tool', { id: 1 })];

    expect(replies.map(({ status }) => status)).toEqual([400, 400, 200]);
  });

  it('check errors and structured content too', async () => {
    const failing = await oneTool(
      {},
      { answer: reply(409, { error: 'jo@example.com is taken' }), others: [pii()] },
    );
    const typed = await oneTool(
      { outputSchema: { type: 'object' } },
      { answer: reply(200, { to: 'jo@example.com' }), others: [pii()] },
    );

    expect((await failing.call()).json.detail).toBe('[REDACTED] is taken');
    expect(await (await failing.mcp()).say('tool')).toBe('[REDACTED] is taken');
    expect(JSON.stringify(await (await typed.mcp()).call('tool'))).not.toContain('jo@example.com');
  });

  it('find what follows an escape in a JSON string', async () => {
    const { call } = await oneTool(
      {},
      { answer: reply(200, { note: 'SSN:\n123-45-6789\tjo@example.com' }), others: [pii()] },
    );

    expect((await call()).json.note).toBe('SSN:\n[REDACTED]\t[REDACTED]');
  });

  it('retry a 503, but not a call that took effect', async () => {
    const retry = plugin('retry', { builtin: 'retry_with_backoff', config: { backoff_base_ms: 1 } });
    const statuses = [503, 200, 200];
    const { post, seen } = await withChains(
      { flaky: {}, typed: { outputSchema: { type: 'string' } } },
      [retry],
      (response) => response.writeHead(statuses.shift() ?? 500).end('{}'),
    );

    expect([(await post('flaky')).status, seen.length]).toEqual([200, 2]);
    expect([(await post('typed')).status, seen.length]).toEqual([502, 3]);
  });
});

describe('a plugin that renames the tool on /passthrough', () => {
  const renamer = (name: string) => editingPlugin(() => ({ name }));

  it("reaches the new tool through its pre chain, and back through both tools' post chains", async () => {
    const next = {
      pluginChainPre: ['stamp'],
      pluginChainPost: ['stamp'],
      headers: [{ name: 'X-Tool', value: 'next' }],
    };
    const { post, seen } = await withChains({ old: { pluginChainPost: ['pii', 'stamp'] }, next }, [
      await renamer('next'),
      pii({ chainOnly: true }),
      stamp({ chainOnly: true }),
    ]);

    const { json } = await post('old', { to: 'jo@example.com', mark: '#' });

    expect(seen).toMatchObject([
      { headers: { 'x-tool': 'next' }, body: '{"to":"jo@example.com","mark":"#+"}' },
    ]);
    expect(json).toEqual({ to: '[REDACTED]', mark: '#++' });
  });

  it.each([
    ['denied', 403],
    ['unknown', 404],
  ])('reaches no API if the new one is %s', async (name, status) => {
    const api = await startApi();
    const restTools = ['old', 'denied'].map((each) => ({ name: each, url: api.url }));
    const auth = { anonymous: true, rules: [{ effect: 'allow', tools: ['old', 'unknown'] }] };
    const { post } = await startRestGateway(manifests({ restTools, auth }, await renamer(name)));

    expect([(await post('old')).status, api.seen]).toEqual([status, []]);
  });
});
