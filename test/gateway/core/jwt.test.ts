import {
  Client,
  ClientCredentialsProvider,
  StreamableHTTPClientTransport,
} from '@modelcontextprotocol/client';
import { SignJWT, UnsecuredJWT } from 'jose';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { startTestGateway } from '../../support/gateway.ts';
import { mcpCaller } from './client.ts';
import { AUDIENCE, CLIENT, signingKey, startIssuer } from './issuer.ts';
import { bearer, manifests, tenant } from './manifests.ts';
import { startPlugin, startUpstream } from './servers.ts';

const METADATA = 'https://mcp.example.com/.well-known/oauth-protected-resource';

async function setUp(jwt: object = {}, auth: object = {}, ...resources: object[]) {
  const [issuer, { upstreams, headers }] = await Promise.all([startIssuer(), startUpstream()]);
  const yaml = manifests({ auth: { jwt: { ...issuer.jwt, ...jwt }, ...auth }, upstreams }, ...resources);
  const gateway = await startTestGateway(yaml);
  const holding = (token: string, more = {}, path?: string) =>
    mcpCaller(gateway, { ...bearer(token), ...more }, path);
  return { issuer, gateway, holding, upstreams, upstreamHeaders: headers, yaml };
}

function advanceClock(seconds: number) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000 });
}

afterEach(() => vi.useRealTimers());

describe('a token', () => {
  it("is accepted with keys found through the issuer's metadata, and never goes upstream", async () => {
    const { issuer, holding, upstreamHeaders } = await setUp({ jwksUri: undefined });
    const token = await issuer.token();

    expect((await holding(token).call('up_read')).result.content).toEqual([{ type: 'text', text: 'read' }]);
    expect(JSON.stringify(upstreamHeaders)).not.toContain(token);
  });

  it('is refused unless the issuer signed it, for this gateway and for now', async () => {
    const { issuer, holding } = await setUp({}, { anonymous: true });
    const now = Math.floor(Date.now() / 1000);
    const claims = { iss: issuer.url, aud: AUDIENCE, sub: 'ann', exp: now + 600 };
    const tokens = {
      'another audience': await issuer.token({ resource: 'https://other.example.com/mcp' }),
      '"iss" claim': await issuer.sign({ iss: 'https://other.example.com' }),
      expired: await issuer.sign({ exp: now - 60 }),
      '"nbf" claim': await issuer.sign({ nbf: now + 600 }),
      '"exp" claim': await issuer.sign({ exp: undefined }),
      '"sub" claim': await issuer.sign({ sub: undefined }),
      '"groups" claim': await issuer.sign({ groups: { admin: true } }),
      'not signed by': await issuer.sign({}, { ...(await signingKey()), kid: issuer.state.keys[0]!.kid }),
      'not signed': new UnsecuredJWT(claims).encode(),
      'signed by a key': await new SignJWT(claims)
        .setProtectedHeader({ alg: 'HS256' })
        .sign(new Uint8Array(32)),
    };

    for (const [cause, token] of Object.entries(tokens)) {
      const { status, headers, error } = await holding(token).send('tools/list');
      expect([status, error.message]).toEqual([401, expect.stringContaining(cause)]);
      expect(headers.get('www-authenticate')).toContain('error="invalid_token"');
    }
  });

  it('stops working when it expires, though it was cached', async () => {
    const { issuer, holding } = await setUp();
    const caller = holding(await issuer.token({ seconds: 100 }));
    expect(await caller.status()).toBe(200);

    advanceClock(131);

    expect(await caller.status()).toBe(401);
  });

  it('takes its open stream with it when it expires', async () => {
    const { issuer, holding } = await setUp({ clockToleranceSeconds: 0 });
    const exp = Math.floor(Date.now() / 1000);
    // The clock stands still just before the expiry until the stream is open.
    vi.useFakeTimers({ toFake: ['Date'], now: exp * 1000 - 50 });
    const stream = await holding(await issuer.sign({ exp })).listen();
    expect([stream.status, stream.isOpen]).toEqual([200, true]);

    vi.useRealTimers();

    await expect.poll(() => stream.isOpen, { timeout: 20_000 }).toBe(false);
  });

  it('for a virtual server is good for that server alone', async () => {
    const { issuer, holding } = await setUp();
    const token = await issuer.token({ resource: 'https://mcp.example.com/servers/up/mcp' });

    expect(await holding(token, {}, '/servers/up/mcp').status()).toBe(200);
    expect(await holding(token, {}, '/servers/other/mcp').status()).toBe(401);
    expect(await holding(token).status()).toBe(401);
    expect(await holding(await issuer.token(), {}, '/servers/up/mcp').status()).toBe(200);
  });
});

describe('claims', () => {
  it('give the tenant, among which a header may choose', async () => {
    const { resource, seen } = await startPlugin({ tool_pre_invoke: () => undefined });
    const { issuer, holding } = await setUp(
      { tenantClaim: 'tenant' },
      {},
      tenant('acme'),
      tenant('globex'),
      resource,
    );
    const one = await issuer.token({ claims: { tenant: 'acme' } });
    const both = await issuer.token({ claims: { tenant: ['acme', 'globex'] } });

    await holding(one).call('up_read');
    await holding(both, { 'x-tenant-id': 'globex' }).call('up_read');

    expect(seen.map(({ context }) => context)).toMatchObject([
      { global_context: { user: 'agent', tenant_id: 'acme' } },
      { global_context: { user: 'agent', tenant_id: 'globex' } },
    ]);
    expect(await holding(both).status()).toBe(400);
    expect(await holding(one, { 'x-tenant-id': 'globex' }).status()).toBe(403);
    expect(await holding(await issuer.token({ claims: { tenant: 'unknown' } })).status()).toBe(403);
    expect(await holding(await issuer.token({ claims: { tenant: { id: 'acme' } } })).status()).toBe(401);
  });

  it('for a tenant are refused while tenancy is turned off', async () => {
    const { issuer, gateway, holding } = await setUp();
    const auth = { jwt: { ...issuer.jwt, tenantClaim: 'tenant' } };
    await gateway.reload(manifests({ auth, tenancy: { enabled: false } }));

    const { error } = await holding(await issuer.token({ claims: { tenant: 'acme' } })).send('tools/list');

    expect(error.message).toContain('tenancy is turned off');
    expect(await holding(await issuer.token()).status()).toBe(200);
  });

  it('can be named, nested ones too', async () => {
    const names = {
      userClaim: 'https://example.com/user',
      groupsClaim: 'realm.roles',
      scopeClaim: 'permissions',
    };
    const rules = [
      { effect: 'allow', users: ['ann'], groups: ['staff'], scopes: ['files'], tools: ['up_read'] },
    ];
    const { issuer, holding } = await setUp(names, { rules });
    const claims = { 'https://example.com/user': 'ann', realm: { roles: ['staff'] }, permissions: ['files'] };

    expect(await holding(await issuer.token({ claims })).tools()).toEqual(['up_read']);
    expect(await holding(await issuer.token({ claims: { ...claims, realm: {} } })).tools()).toEqual([]);
  });
});

describe("the issuer's keys", () => {
  it('are fetched once, across reloads, and at most once more for made-up key ids', async () => {
    const { issuer, gateway, holding, yaml } = await setUp();
    advanceClock(0);
    const tokens = await Promise.all(['a', 'b', 'c'].map((sub) => issuer.sign({ sub })));
    await Promise.all(tokens.map((token) => holding(token).status()));
    await gateway.reload(yaml);
    expect([await holding(await issuer.token()).status(), issuer.state.keyFetches]).toEqual([200, 1]);

    for (let count = 0; count < 3; count += 1) {
      expect(await holding(await issuer.sign({}, await signingKey())).status()).toBe(401);
    }

    expect(issuer.state.keyFetches).toBe(2);
  });

  it('can rotate: a new one works at once, and a withdrawn one stops with its cached tokens', async () => {
    const { issuer, holding } = await setUp();
    const old = holding(await issuer.token());
    expect(await old.status()).toBe(200);

    const next = await signingKey();
    issuer.useKeys(next, ...issuer.state.keys);
    const renewed = holding(await issuer.token());
    expect([await renewed.status(), await old.status()]).toEqual([200, 200]);

    issuer.useKeys(next);
    advanceClock(301);
    expect([await old.status(), await renewed.status()]).toEqual([401, 200]);
  });

  it('outlast an outage of the issuer for an hour, and then no token is trusted', async () => {
    const { issuer, holding } = await setUp({ jwksCacheSeconds: 60 });
    const caller = holding(await issuer.token({ seconds: 86_400 }));
    await caller.status();

    issuer.state.isDown = true;
    advanceClock(120);
    expect(await caller.status()).toBe(200);
    advanceClock(3600);
    expect(await caller.status()).toBe(503);

    issuer.state.isDown = false;
    advanceClock(3);
    expect(await caller.status()).toBe(200);
  });
});

describe('OAuth discovery', () => {
  it('has a challenge and metadata for the gateway and for each virtual server', async () => {
    const { issuer, gateway } = await setUp({ scopesSupported: ['read'] });
    const metadata = (path: string) => fetch(`${gateway.url}/.well-known/oauth-protected-resource${path}`);

    for (const path of ['/mcp', '/servers/up/mcp']) {
      const { headers } = await mcpCaller(gateway, {}, path).send('tools/list');
      expect(headers.get('www-authenticate')).toBe(
        `Bearer resource_metadata="${METADATA}${path}", scope="read"`,
      );
      expect(await (await metadata(path)).json()).toEqual({
        resource: `https://mcp.example.com${path}`,
        authorization_servers: [issuer.url],
        scopes_supported: ['read'],
        bearer_methods_supported: ['header'],
      });
    }
    expect(await (await metadata('')).json()).toMatchObject({ resource: AUDIENCE });
    expect((await metadata('/servers/other/mcp')).status).toBe(404);
  });

  it('follows a public URL that has a prefix and is not the audience', async () => {
    const { gateway } = await setUp({
      audience: 'api://hookgate',
      resource: 'https://mcp.example.com/ai/mcp',
    });

    const { headers } = await mcpCaller(gateway, {}, '/servers/up/mcp').send('tools/list');
    const metadata = await fetch(`${gateway.url}/.well-known/oauth-protected-resource/ai/servers/up/mcp`);

    expect(headers.get('www-authenticate')).toBe(`Bearer resource_metadata="${METADATA}/ai/servers/up/mcp"`);
    expect(await metadata.json()).toMatchObject({ resource: 'https://mcp.example.com/ai/servers/up/mcp' });
  });

  it('names the scopes that a call lacks, and counts a broader one', async () => {
    const rules = [{ effect: 'allow', scopes: ['read', 'write'], tools: ['up_write'] }];
    const impliedScopes = [
      { name: 'admin', implies: ['write'] },
      { name: 'write', implies: ['read'] },
    ];
    const { issuer, holding } = await setUp({}, { rules, impliedScopes });

    const { status, headers } = await holding(await issuer.token({ scope: 'read' })).call('up_write');

    expect([status, headers.get('www-authenticate')]).toEqual([
      403,
      `Bearer error="insufficient_scope", resource_metadata="${METADATA}/mcp", scope="read write"`,
    ]);
    expect(
      (await holding(await issuer.sign({ scp: ['admin'] })).call('up_write')).result.content,
    ).toHaveLength(1);
  });

  it('lets the official client sign in knowing only the URL and its own credentials', async () => {
    const { issuer, gateway, upstreams } = await setUp();
    const url = `${gateway.url}/mcp`;
    await gateway.reload(manifests({ auth: { jwt: { issuer: issuer.url, audience: url } }, upstreams }));
    const client = new Client({ name: 'test', version: '1.0.0' });
    onTestFinished(() => client.close());

    const authProvider = new ClientCredentialsProvider({ ...CLIENT, expectedIssuer: issuer.url });
    await client.connect(new StreamableHTTPClientTransport(new URL(url), { authProvider }));

    expect((await client.callTool({ name: 'up_read', arguments: {} })).content).toEqual([
      { type: 'text', text: 'read' },
    ]);
  });
});
