import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { startTestGateway } from '../../support/gateway.ts';
import { mcpCaller } from './client.ts';
import { as, bearer, keyOf, manifests, tenant } from './manifests.ts';
import { block, crash, startPlugin, startUpstream } from './servers.ts';

const HOOKS = [
  'http_pre_request',
  'http_auth_resolve_user',
  'http_auth_check_permission',
  'http_post_request',
];
const apiKeys = [keyOf('ci'), keyOf('root')];

async function setUp(hooks: Parameters<typeof startPlugin>[0], spec: object = {}) {
  const [{ upstreams, calls }, { resource, seen }] = await Promise.all([startUpstream(), startPlugin(hooks)]);
  const gateway = await startTestGateway(
    manifests({ auth: { apiKeys }, upstreams, ...spec }, resource, tenant('acme')),
  );
  return { gateway, calls, seen, ci: mcpCaller(gateway, as('ci')) };
}

const answering = (answer: object) => () => ({ modified_payload: answer });

describe.each(HOOKS)('%s', (hook) => {
  it.each([
    ['a block', () => block('NOT_TODAY'), 'NOT_TODAY'],
    ['an error', crash, 'PLUGIN_ERROR'],
  ])('stops the call on %s', async (_what, handler, code) => {
    const { gateway, ci, calls } = await setUp({ [hook]: handler });

    const { body, headers } = await ci.call('up_read', { text: 'the result' });

    expect(body).toContain(`plugin guard: ${code}`);
    expect(body).not.toContain('the result');
    expect(calls).toEqual(hook === 'http_post_request' ? ['read'] : []);
    const requestId = headers.get('x-request-id');
    expect(gateway.logs).toContainEqual(expect.objectContaining({ requestId, plugin: 'guard', hook, code }));
  });
});

it('shows credentials to no hook but the one that resolves the user', async () => {
  const hooks = [...HOOKS, 'tool_pre_invoke', 'tool_post_invoke'];
  const { gateway, seen } = await setUp(Object.fromEntries(hooks.map((hook) => [hook, () => undefined])));

  await mcpCaller(gateway, { ...as('ci'), cookie: 'id=key-of-cookie', 'x-api-key': 'key-of-x' }).call(
    'up_read',
  );

  expect(seen.map(({ hook_type }) => hook_type).toSorted()).toEqual(hooks.toSorted());
  expect(seen.filter((invocation) => JSON.stringify(invocation).includes('key-of-'))).toMatchObject([
    {
      hook_type: 'http_auth_resolve_user',
      payload: { credentials: { scheme: 'Bearer', credentials: 'key-of-ci' } },
    },
  ]);
});

describe('http_pre_request', () => {
  it.each([
    [false, 'ci'],
    [true, 'root'],
  ])(
    'with canOverrideAuthHeaders %s may add a credential, and leaves the caller as %s',
    async (allowed, user) => {
      const hooks = {
        http_pre_request: answering({ Authorization: 'Bearer key-of-root' }),
        tool_pre_invoke: () => {},
      };
      const { gateway, ci, seen } = await setUp(hooks, { pipeline: { canOverrideAuthHeaders: allowed } });

      await ci.call('up_read');
      await mcpCaller(gateway).call('up_read');

      expect(seen.filter(({ hook_type }) => hook_type === 'tool_pre_invoke')).toMatchObject([
        { context: { global_context: { user } } },
        { context: { global_context: { user: 'root' } } },
      ]);
    },
  );

  it("overrules the caller's own value of a header that only sounds like a credential", async () => {
    const hooks = { http_pre_request: answering({ 'X-Auth-Tenant': 'acme' }), tool_pre_invoke: () => {} };
    const { gateway, seen } = await setUp(hooks, { tenancy: { header: 'X-Auth-Tenant', trustHeader: true } });

    await mcpCaller(gateway, { ...as('ci'), 'x-auth-tenant': 'globex' }).call('up_read');

    expect(seen.at(-1)).toMatchObject({
      hook_type: 'tool_pre_invoke',
      context: { global_context: { tenant_id: 'acme' } },
    });
  });
});

describe('http_post_request', () => {
  it('adds headers to replies, streams, files and refusals, but cannot change how they are read', async () => {
    const { gateway, ci } = await setUp({
      http_post_request: ({ status_code }) => ({
        modified_payload: { 'X-Seen': String(status_code), 'Content-Length': '1', 'X-Request-ID': 'mine' },
      }),
    });

    const { headers, result } = await ci.call('up_read');

    expect([headers.get('x-seen'), result.content.length]).toEqual(['200', 1]);
    expect(headers.get('x-request-id')).not.toBe('mine');
    expect((await ci.listen()).headers.get('x-seen')).toBe('200');
    expect((await fetch(`${gateway.url}/robots.txt`)).headers.get('x-seen')).toBe('200');
    expect((await mcpCaller(gateway).call('up_read')).headers.get('x-seen')).toBe('401');
  });
});

describe('http_auth_resolve_user', () => {
  it("signs a user in, or leaves the request to the gateway's own ways", async () => {
    const users: Record<string, object> = {
      good: { email: 'zoe@example.com', groups: ['staff'], tenant_id: 'acme' },
      inactive: { email: 'old@example.com', is_active: false },
      stranger: { email: 'who@example.com', tenant_id: 'unknown' },
      nameless: { full_name: 'Nobody' },
    };
    const rules = [
      { effect: 'allow', users: ['zoe@*'], groups: ['staff'], tenants: ['acme'], tools: ['up_read'] },
    ];
    const { gateway } = await setUp(
      {
        http_auth_resolve_user: ({ credentials: { credentials } }) => ({
          modified_payload: users[credentials],
        }),
      },
      { auth: { apiKeys, rules } },
    );
    const tokens = ['key-of-ci', 'unknown', 'inactive', 'stranger', 'nameless'];

    expect(await mcpCaller(gateway, bearer('good')).tools()).toEqual(['up_read']);
    const statuses = await Promise.all(tokens.map((token) => mcpCaller(gateway, bearer(token)).status()));
    expect(statuses).toEqual([200, 401, 401, 403, 500]);
  });

  it('is asked again about an open stream, which ends once it withdraws the credential', async () => {
    let isRevoked = false;
    const { ci } = await setUp({ http_auth_resolve_user: () => (isRevoked ? block('REVOKED') : undefined) });
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    const stream = await ci.listen();

    isRevoked = true;
    vi.advanceTimersByTime(30_000);

    await stream.ended;
    expect([stream.status, stream.isOpen]).toEqual([200, false]);
  });

  it('answers a block with a challenge', async () => {
    const { ci } = await setUp({ http_auth_resolve_user: () => block('REVOKED') });

    const { status, headers } = await ci.call('up_read');

    expect([status, headers.get('www-authenticate')]).toEqual([
      401,
      expect.stringContaining('invalid_token'),
    ]);
  });
});

describe('http_auth_check_permission', () => {
  it('can deny listing and calling', async () => {
    const { ci, calls, seen } = await setUp({
      http_auth_check_permission: answering({ granted: false, reason: 'Out of hours' }),
    });

    expect(await ci.tools()).toEqual([]);
    expect((await ci.call('up_read')).body).toContain('Out of hours');
    expect(calls).toEqual([]);
    expect(seen.map(({ payload }) => payload)).toMatchObject([
      { user_email: 'ci', permission: 'tools.read', auth_method: 'api_key', is_admin: false },
      { user_email: 'ci', permission: 'tools.execute', resource_type: 'tool' },
    ]);
  });

  it.each([
    [false, []],
    [true, ['read']],
  ])('with canOverrideRbac %s lets a grant beat the rules for %j', async (canOverrideRbac, expected) => {
    const spec = { auth: { apiKeys, rules: [{ effect: 'deny' }] }, pipeline: { canOverrideRbac } };
    const { ci, calls } = await setUp({ http_auth_check_permission: answering({ granted: true }) }, spec);

    await ci.call('up_read');

    expect(calls).toEqual(expected);
  });
});
