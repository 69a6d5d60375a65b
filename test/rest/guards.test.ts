import { describe, expect, it } from 'vitest';
import { isAllowlisted } from '../../src/rest/endpoint.ts';
import { Reusable } from '../../src/util/reusable.ts';
import { loadRestTools } from '../../src/gateway/upstreams/rest/tools.ts';
import { configFromYaml } from '../support/manifests.ts';
import { fromSecret, manifests, secret } from '../support/mcp/manifests.ts';
import { oneTool, reply, startApi } from './support.ts';

const KEYS = secret('keys', { ann: 'ann-key', bob: 'bob-key' });
const apiKeys = ['ann', 'bob'].map((user) => ({ user, ...fromSecret('keys', user) }));
const as = (user: string) => ({ authorization: `Bearer ${user}-key` });

describe('what a REST tool may reach', () => {
  it('does not follow a redirect', async () => {
    const elsewhere = await startApi();
    const { call } = await oneTool({}, { answer: reply(307, '', { location: elsewhere.url }) });

    const { status, json, headers } = await call();

    expect([status, json]).toEqual([
      502,
      { detail: 'HTTP 307. Redirects are not followed.', status_code: 307 },
    ]);
    expect(headers.has('location')).toBe(false);
    expect(elsewhere.seen).toEqual([]);
  });

  it('refuses a name that also resolves to a link-local address', async () => {
    const api = await startApi();
    // Loopback comes first, so even with no guard the connection would stay on this machine.
    const loopback = { address: '127.0.0.1', family: 4 };
    const resolver = async (name: string) =>
      name === 'good.test' ? [loopback] : [loopback, { address: '169.254.0.1', family: 4 }];
    const restTools = ['good', 'bad'].map((name) => ({
      name,
      url: `http://${name}.test:${api.port}/${name}`,
    }));
    await using leases = new Reusable().leases();
    const tools = await loadRestTools(configFromYaml(manifests({ restTools })).gateway, {
      leases,
      env: {},
      resolver,
    });
    const call = (name: string) => tools.find(name)?.call({}, { signal: new AbortController().signal });

    expect(await call('good')).toMatchObject({ status: 200, result: {} });
    expect((await call('bad'))?.message).toContain('Outbound URL blocked by URL policy');
    expect(api.seen.map(({ url }) => url)).toEqual(['/good']);
  });

  it("puts a plugin's header above an argument, and below the tool's own", async () => {
    const api = await startApi();
    const headers = [{ name: 'X-Team', value: 'tool' }];
    const restTools = [{ name: 'tool', url: api.url, headers, headerMapping: { user: 'X-User' } }];
    await using leases = new Reusable().leases();
    const tools = await loadRestTools(configFromYaml(manifests({ restTools })).gateway, { leases, env: {} });
    const outbound = {
      signal: new AbortController().signal,
      upstreamHeaders: { 'x-user': 'plugin', 'x-team': 'plugin' },
    };

    await tools.find('tool')?.call({ user: 'caller' }, outbound);

    expect(api.seen[0]?.headers).toMatchObject({ 'x-user': 'plugin', 'x-team': 'tool' });
  });

  it('stops calling a host as soon as the allowlist leaves it out', async () => {
    const { call, reload, api } = await oneTool({ allowlist: ['127.0.0.1'] });
    expect((await call()).status).toBe(200);

    await reload(manifests({ restTools: [{ name: 'tool', url: api.url, allowlist: ['localhost'] }] }));

    expect(await call()).toMatchObject({
      status: 403,
      body: expect.stringContaining('blocked by URL policy'),
    });
    expect(api.seen).toHaveLength(1);
  });

  it.each([
    ['https://api.example.com', 'API.example.com', true],
    ['http://api.example.com:8080', 'api.example.com', true],
    ['https://api.example.com', 'api.example.com:443', true],
    ['https://api.example.com', 'https://api.example.com', true],
    ['http://api.example.com', 'https://api.example.com', false],
    ['https://api.example.com:8443', 'api.example.com:443', false],
    ['https://api.example.com', 'example.com', false],
    ['https://api.example.com', 'api.example.com:99999', false],
  ])('judges %s by the entry %s', (url, entry, isAllowed) => {
    expect(isAllowlisted(new URL(url), [entry])).toBe(isAllowed);
  });

  it('hangs up on a reply that passes the size limit', async () => {
    let isClosed = false;
    const { call } = await oneTool(
      { maxReplyBytes: 1024 },
      { answer: (response) => response.on('close', () => (isClosed = true)).write('x'.repeat(1025)) },
    );

    expect(await call()).toMatchObject({ status: 502, body: expect.stringContaining('maxReplyBytes') });
    await expect.poll(() => isClosed).toBe(true);
  });

  it('hangs up on the API when the caller leaves', async () => {
    let isClosed = false;
    const { url, seen } = await oneTool(
      {},
      { answer: (response) => response.on('close', () => (isClosed = true)) },
    );
    const leave = new AbortController();
    const request = { method: 'POST', headers: { 'content-type': 'application/json' }, signal: leave.signal };
    const sent = fetch(`${url}/passthrough/tool`, request).catch(() => undefined);

    await expect.poll(() => seen.length).toBe(1);
    leave.abort();

    await sent;
    await expect.poll(() => isClosed).toBe(true);
  });

  it("passes on the trace, and none of the caller's other headers", async () => {
    const { call, mcp, seen } = await oneTool({}, { spec: { auth: { apiKeys } }, others: [KEYS] });
    const traceparent = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01';

    await call({}, { ...as('ann'), cookie: 'a=b', 'x-api-key': 'ann-key', traceparent });
    await (await mcp('legacy', 'ann-key')).call('tool');

    const own = ['accept', 'accept-encoding', 'connection', 'host', 'user-agent'];
    const others = seen.map(({ headers }) => Object.entries(headers).filter(([name]) => !own.includes(name)));
    expect(others).toEqual([[['traceparent', traceparent]], []]);
  });
});

describe('POST /passthrough/{tool}', () => {
  it("answers with the API's status and JSON, and none of its headers", async () => {
    const { call } = await oneTool({}, { answer: reply(201, { id: 7 }, { 'set-cookie': 'a=b' }) });

    const { status, json, headers } = await call();

    expect([status, json]).toEqual([201, { id: 7 }]);
    expect([headers.has('set-cookie'), headers.has('x-request-id')]).toEqual([false, true]);
  });

  it.each([
    [reply(204), 204, ''],
    [reply(404, { error: 'Gone' }), 404, '{"detail":"Gone","status_code":404}'],
    [reply(407), 502, '{"detail":"HTTP 407","status_code":407}'],
  ])('passes on an empty reply, and an error (%#)', async (answer, status, body) => {
    const { call } = await oneTool({}, { answer });

    expect(await call()).toMatchObject({ status, body });
  });

  it('hides a tool that is not exposed, which MCP still serves', async () => {
    const { call, post, mcp } = await oneTool({ exposePassthrough: false });

    expect(await call()).toMatchObject({ status: 404, body: (await post('absent')).body });
    expect(await (await mcp()).say('tool')).toContain('"ok": true');
  });

  it('applies the same access rules as MCP', async () => {
    const rules = [{ effect: 'allow', users: ['ann'], upstreams: ['rest:tool'] }];
    const { call, mcp, seen } = await oneTool({}, { spec: { auth: { apiKeys, rules } }, others: [KEYS] });
    const [ann, bob] = [await mcp('modern', 'ann-key'), await mcp('modern', 'bob-key')];

    expect([(await call()).status, (await call({}, as('bob'))).status]).toEqual([401, 403]);
    await expect(bob.call('tool')).rejects.toThrow('access rules');
    expect([await ann.toolNames(), await bob.toolNames(), seen]).toEqual([['tool'], [], []]);
    expect((await call({}, as('ann'))).status).toBe(200);
    expect(await ann.say('tool')).toContain('"ok": true');
  });

  it('takes only a POST of one JSON object', async () => {
    const { call, url, seen } = await oneTool({ method: 'POST' });

    for (const body of ['{', '[]', 'null', '{"a":1,"a":2}', '{"hookgate.dev/inputResponses":{}}']) {
      expect((await call(body)).status, body).toBe(400);
    }
    expect((await call({}, { 'content-type': 'text/plain' })).status).toBe(415);
    expect((await fetch(`${url}/passthrough/tool`)).status).toBe(405);
    expect(seen).toEqual([]);
  });
});
