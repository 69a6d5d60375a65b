import { describe, expect, it } from 'vitest';
import { createAuthority } from '../support/certificates.ts';
import { fromSecret, manifests, secret } from '../support/mcp/manifests.ts';
import { oneTool, startApi, startRestGateway } from './support.ts';

const contentType = (value: string) => [{ name: 'Content-Type', value }];

describe('the request of a REST tool', () => {
  it('sends each argument once, to its slot, query name or header', async () => {
    const { call, seen } = await oneTool({
      path: '/v1/users/{user_id}',
      queryMapping: { fields: 'response_fields' },
      headerMapping: { apiKey: 'X-API-Key', level: 'X-Level' },
    });

    await call({ user_id: 7, fields: ['a b', 'c&d'], apiKey: 'k', level: 2, full: true, none: null });

    expect(seen).toMatchObject([
      {
        method: 'GET',
        url: '/v1/users/7?response_fields=a%20b&response_fields=c%26d&full=true',
        headers: { 'x-api-key': 'k', 'x-level': '2' },
        body: '',
      },
    ]);
  });

  it.each(['POST', 'PUT', 'PATCH', 'DELETE'])('keeps the query out of the body of a %s', async (method) => {
    const { call, seen } = await oneTool({
      method,
      path: '/{id}/copy/{id}?sig=a%2fb+c&blank=&x=1&x=2',
      queryMapping: { dry: 'dry_run' },
      headerMapping: { id: 'X-Id' },
    });

    await call('{"id": 9007199254740993, "dry": false, "n": 9007199254740995, "__proto__": {"a": 1}}');

    expect(seen[0]).toMatchObject({
      method,
      url: '/9007199254740993/copy/9007199254740993?sig=a%2fb+c&blank=&x=1&x=2&dry_run=false',
      headers: { 'content-type': 'application/json', 'x-id': '9007199254740993' },
      body: '{"n":9007199254740995,"__proto__":{"a":1}}',
    });
  });

  it('sends no body with a DELETE that has nothing to put in one', async () => {
    const { call, seen } = await oneTool({ method: 'DELETE', path: '/{id}' });

    await call({ id: 1 });

    expect(seen[0]?.body).toBe('');
    expect(seen[0]?.headers).not.toHaveProperty('content-type');
  });

  it('lets baseUrl and pathTemplate stand alone, or replace their part of url', async () => {
    const [api, other] = [await startApi(), await startApi()];
    const restTools = [
      { name: 'a', baseUrl: `${api.url}/v2/`, pathTemplate: '/users/{id}?q={id}' },
      { name: 'b', url: `${other.url}//old/{id}?k=v`, baseUrl: api.url },
      { name: 'c/d', url: `${api.url}/old?k=v`, pathTemplate: '/né w/{id}' },
    ];
    const { post } = await startRestGateway(manifests({ restTools }));

    for (const { name } of restTools) await post(name, { id: 1 });

    expect(api.seen.map(({ url }) => url)).toEqual(['/v2/users/1?q=1', '/old/1?k=v', '/n%C3%A9%20w/1?k=v']);
    expect(other.seen).toEqual([]);
  });

  it('encodes a form', async () => {
    const headers = contentType('application/x-www-form-urlencoded');
    const { call, seen } = await oneTool({ method: 'POST', path: '/?v=1', headers });

    await call({ a: 'x&y=z', b: null, c: true, d: [1] });

    expect(seen[0]).toMatchObject({ url: '/?v=1', body: 'a=x%26y%3Dz&b=&c=true&d=%5B1%5D' });
  });

  it('encodes a multipart form, in which a name cannot add a part or a header', async () => {
    const { call, seen } = await oneTool({ method: 'POST', headers: contentType('multipart/form-data') });

    await call({ note: 'one\ntwo', 'x"; filename="y\r\nA: b': { deep: 1 } });

    const headers = { 'content-type': String(seen[0]?.headers['content-type']) };
    const form = await new Response(seen[0]?.body, { headers }).formData();
    expect([...form.values()]).toEqual(['one\ntwo', '{"deep":1}']);
  });

  it.each([
    ['application/json-patch+json', [{ op: 'add' }], '[{"op":"add"}]'],
    ['text/csv', 'a,b', 'a,b'],
  ])('sends bodyArgument as the whole %s body', async (type, rows, body) => {
    const { call, seen } = await oneTool({ method: 'PUT', bodyArgument: 'rows', headers: contentType(type) });

    await call({ rows, mode: 'fast' });

    expect(seen[0]).toMatchObject({ url: '/?mode=fast', headers: { 'content-type': type }, body });
  });

  it('takes credentials from Secrets', async () => {
    const api = await startApi();
    const restTools = [
      { name: 'bearer', url: api.url, bearerTokenFrom: fromSecret('api', 'token') },
      {
        name: 'basic',
        url: api.url,
        basicAuth: { username: 'ann', passwordFrom: fromSecret('api', 'password') },
      },
      {
        name: 'key',
        url: api.url,
        headers: [{ name: 'X-Key', valueFrom: fromSecret('api', 'token') }],
        query: [{ name: 'key', valueFrom: fromSecret('api', 'password') }],
      },
    ];
    const { post } = await startRestGateway(
      manifests({ restTools }, secret('api', { token: 't0k\n', password: 'p:&é' })),
    );

    for (const { name } of restTools) await post(name, name === 'key' ? { key: 'mine' } : {});

    expect(api.seen).toMatchObject([
      { headers: { authorization: 'Bearer t0k' } },
      { headers: { authorization: `Basic ${Buffer.from('ann:p:&é').toString('base64')}` } },
      { url: '/?key=p%3A%26%C3%A9', headers: { 'x-key': 't0k' } },
    ]);
  });

  it('uses a fixed header as the default of a mapped one', async () => {
    const { call, seen } = await oneTool({
      headers: [{ name: 'Accept', value: 'text/csv' }],
      headerMapping: { format: 'accept' },
    });

    await call();
    await call({ format: 'text/xml' });

    expect(seen.map(({ headers }) => headers.accept)).toEqual(['text/csv', 'text/xml']);
  });

  it('trusts a private CA only for the tool that names it', async () => {
    const authority = await createAuthority();
    const identity = await authority.server();
    const api = await startApi(undefined, { cert: identity.cert, key: identity.key });
    const restTools = [
      { name: 'trusting', url: api.url, tls: { caFrom: fromSecret('tls', 'ca') } },
      { name: 'plain', url: api.url },
    ];
    const { post } = await startRestGateway(manifests({ restTools }, secret('tls', { ca: identity.ca })));

    expect((await post('trusting')).status).toBe(200);
    expect(await post('plain')).toMatchObject({
      status: 502,
      body: expect.stringContaining('TLS handshake'),
    });
  });

  it.each([
    [{}, "Required URL parameter 'id' not found in arguments"],
    [{ id: null }, "Required URL parameter 'id' not found in arguments"],
    [{ id: '' }, 'cannot be empty'],
    [{ id: '..' }, 'cannot hold "." or ".."'],
    [{ id: 'a/../b' }, 'cannot hold "." or ".."'],
    [{ id: '%2e%2E%2fb' }, 'cannot hold "." or ".."'],
    [{ id: ['a'] }, 'must be Unicode text'],
    [{ id: '\ud800' }, 'must be Unicode text'],
    [{ id: 1, term: { a: 1 } }, 'must be Unicode text'],
    [{ id: 1, q: 'x' }, "Give the argument 'q' as 'term'"],
    [{ id: 1, term: 'x'.repeat(70_000) }, 'make a URL of over'],
    [{ id: 1, who: 'a\r\nX-Admin: 1' }, 'printable ASCII on one line'],
    [{ id: 1, count: 0 }, "The argument 'count' must be >= 1."],
    [{ id: 1, count: '2' }, "The argument 'count' must be integer."],
  ])('refuses bad arguments before it calls the API (%#)', async (args, message) => {
    const { call, seen } = await oneTool({
      path: '/users/{id}',
      queryMapping: { term: 'q' },
      headerMapping: { who: 'X-Who' },
      inputSchema: { properties: { count: { type: 'integer', minimum: 1 } } },
    });

    expect(await call(args)).toMatchObject({
      status: 400,
      json: { detail: expect.stringContaining(message) },
    });
    expect(seen).toEqual([]);
  });
});
