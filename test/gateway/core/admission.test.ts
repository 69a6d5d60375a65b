import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { OriginPolicy } from '../../../src/gateway/auth/origin-policy.ts';
import { startTestGateway } from '../../support/gateway.ts';
import { mcpCaller, modernRequest, rawRequest } from './client.ts';
import { as, keyOf, manifests, tenant } from './manifests.ts';
import { startUpstream } from './servers.ts';

const UUID = /^[0-9a-f-]{36}$/;

function socketTo(url: string) {
  return connect(Number(new URL(url).port), '127.0.0.1');
}

describe('Host and Origin', () => {
  it('by default admit only loopback names, and no web page, on a laptop', async () => {
    const gateway = await startTestGateway(manifests());
    const { port } = new URL(gateway.url);
    const cases = [
      [{ host: `localhost:${port}` }, 200],
      [{ host: `[::1]:${port}` }, 200],
      [{ origin: `http://localhost:${port}` }, 200],
      [{ host: `rebound.example.com:${port}` }, 403],
      [{ host: '127.0.0.1.example.com' }, 403],
      [{ host: 'example.com@localhost' }, 400],
      [{ origin: 'https://example.com' }, 403],
      [{ origin: 'http://localhost:1' }, 403],
      [{ origin: 'null' }, 403],
    ] as const;

    for (const [headers, status] of cases) {
      expect([headers, (await rawRequest(`${gateway.url}/robots.txt`, { headers })).status]).toEqual([
        headers,
        status,
      ]);
    }
    expect(await mcpCaller(gateway, { origin: 'https://example.com' }).status()).toBe(403);
  });

  it('by default admit any name behind a Service or Ingress, but not a page that was rebound to it', () => {
    const check = (headers: object) =>
      new OriginPolicy({ anonymous: true }, false).check({ request: { headers }, replyHeaders: {} } as never);

    expect(check({ host: 'main.default.svc.cluster.local.:8080' })).toBeUndefined();
    expect(check({ host: 'mcp.example.com' })).toBeUndefined();
    expect(check({ host: 'rebound.example.com', origin: 'http://rebound.example.com' })?.message).toContain(
      'allowedOrigins',
    );
  });

  it('admit what is listed, with the CORS headers that a browser needs', async () => {
    const origin = 'https://app.example.com';
    const auth = { apiKeys: [], allowedHosts: ['*.Example.com'], allowedOrigins: [`${origin}:443`] };
    const { url } = await startTestGateway(manifests({ auth }));
    const asking = {
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'authorization',
    };

    const preflight = await rawRequest(`${url}/mcp`, { method: 'OPTIONS', headers: { origin, ...asking } });
    const refusal = await rawRequest(`${url}/mcp`, { headers: { origin, host: 'mcp.example.com' } });

    const allowed = { 'access-control-allow-origin': origin, vary: 'Origin' };
    expect(preflight).toMatchObject({
      status: 204,
      headers: { ...allowed, 'access-control-allow-headers': 'authorization' },
    });
    expect(refusal).toMatchObject({ status: 401, headers: allowed });
    expect((await rawRequest(`${url}/mcp`, { headers: { host: 'example.org' } })).status).toBe(403);
    expect((await rawRequest(`${url}/mcp`, { headers: { origin: 'http://app.example.com' } })).status).toBe(
      403,
    );
  });
});

describe('limits', () => {
  it('refuse a large body, whether or not its length is declared', async () => {
    const { upstreams, calls } = await startUpstream();
    const gateway = await startTestGateway(manifests({ upstreams, limits: { maxBodyBytes: 2048 } }));
    const headers = {
      'content-type': 'application/json',
      'transfer-encoding': 'chunked',
      connection: 'keep-alive',
    };

    const declared = await mcpCaller(gateway).call('up_write', { text: 'x'.repeat(2_000_000) });
    const chunked = await rawRequest(`${gateway.url}/mcp`, { method: 'POST', headers }, ' '.repeat(200_000));
    await mcpCaller(gateway).call('up_read', { text: 'x'.repeat(1000) });

    expect([declared.status, chunked.status, calls]).toEqual([413, 413, ['read']]);
    expect(declared.error.message).toContain('limits.maxBodyBytes');
  });

  it("shed calls beyond a tenant's share, then beyond the whole, and recover", async () => {
    const { upstreams, calls, release } = await startUpstream();
    const spec = { auth: { apiKeys: [keyOf('ci')] }, upstreams, limits: { maxCallsInFlight: 2 } };
    const gateway = await startTestGateway(manifests(spec, tenant('acme', { apiKeys: [keyOf('ann')] })));
    const [ann, ci] = [mcpCaller(gateway, as('ann')), mcpCaller(gateway, as('ci'))];

    const first = ann.call('up_wait');
    await expect.poll(() => calls).toHaveLength(1);
    expect([await ann.status(), await ci.status()]).toEqual([429, 200]);

    const second = ci.call('up_wait');
    await expect.poll(() => calls).toHaveLength(2);
    const shed = await ci.call('up_read');
    expect([shed.status, shed.headers.get('retry-after')]).toEqual([503, '1']);

    release();
    await Promise.all([first, second]);
    expect(await ann.status()).toBe(200);
  });

  it('give a tenant the share that is set', async () => {
    const { upstreams, calls, release } = await startUpstream();
    const spec = { upstreams, limits: { maxCallsInFlight: 100, tenantSharePercent: 1 } };
    const gateway = await startTestGateway(manifests(spec, tenant('acme', { apiKeys: [keyOf('ann')] })));
    const ann = mcpCaller(gateway, as('ann'));

    const first = ann.call('up_wait');
    await expect.poll(() => calls).toHaveLength(1);
    expect(await ann.status()).toBe(429);

    release();
    await first;
  });

  it('count long-lived streams apart from calls', async () => {
    const gateway = await startTestGateway(manifests({ limits: { maxCallsInFlight: 1, maxOpenStreams: 1 } }));
    const { listen, status } = mcpCaller(gateway);

    expect([(await listen()).status, (await listen()).status, await status()]).toEqual([200, 503, 200]);
  });

  it('free the places of a client that hangs up, pipelined requests too', async () => {
    const { upstreams, calls } = await startUpstream();
    const gateway = await startTestGateway(manifests({ upstreams }));
    const socket = socketTo(gateway.url);
    const { body, ...request } = modernRequest('tools/call', { name: 'up_wait' });
    const headers = Object.entries({ ...request.headers, host: 'localhost', 'content-length': body.length });
    const call = `POST /mcp HTTP/1.1\r\n${headers.map((pair) => pair.join(': ')).join('\r\n')}\r\n\r\n${body}`;

    socket.write(`${call}${call}GET /robots.txt HTTP/1.1\r\nhost: localhost\r\n\r\n`);
    await expect.poll(() => calls).toHaveLength(2);
    expect(await gateway.metrics()).toContain('hookgate_calls_in_flight 3\n');
    socket.destroy();

    await expect.poll(gateway.metrics).toContain('hookgate_calls_in_flight 0\n');
  });
});

it('gives every reply a request id of its own', async () => {
  const unconfigured = await startTestGateway(undefined);
  const { url, opsUrl } = await startTestGateway(manifests({ auth: { apiKeys: [] } }));
  const urls = [
    `${unconfigured.url}/mcp`,
    `${url}/mcp`,
    `${url}/robots.txt`,
    `${url}/other`,
    `${opsUrl}/healthz`,
  ];

  const replies = await Promise.all(
    urls.map((target) => fetch(target, { headers: { 'x-request-id': 'mine' } })),
  );
  replies.push(await fetch(`${url}/robots.txt`, { method: 'OPTIONS' }));
  const unparsed = await text(socketTo(url).end('not http\r\n\r\n'));

  const ids = [
    ...replies.map(({ headers }) => headers.get('x-request-id')),
    /x-request-id: (.*)/.exec(unparsed)?.[1],
  ];
  expect([...new Set(ids)]).toEqual(Array(7).fill(expect.stringMatching(UUID)));
});
