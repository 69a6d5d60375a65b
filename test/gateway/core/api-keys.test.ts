import { describe, expect, it } from 'vitest';
import { startTestGateway } from '../../support/gateway.ts';
import { mcpCaller } from './client.ts';
import { as, bearer, keyOf, manifests, tenant } from './manifests.ts';
import { startPlugin, startUpstream } from './servers.ts';

const auth = { apiKeys: [keyOf('ci')] };
const acme = tenant('acme', { apiKeys: [keyOf('ann')] });
const globex = tenant('globex', { apiKeys: [keyOf('bob')] });

describe('an API key', () => {
  it('tells plugins the user and the tenant, and never goes upstream', async () => {
    const { upstreams, headers } = await startUpstream();
    const { resource, seen } = await startPlugin({ tool_pre_invoke: () => undefined });
    const gateway = await startTestGateway(manifests({ auth, upstreams }, acme, resource));

    const { result } = await mcpCaller(gateway, as('ann')).call('up_read');

    expect(result.content).toEqual([{ type: 'text', text: 'read' }]);
    expect(seen).toMatchObject([{ context: { global_context: { user: 'ann', tenant_id: 'acme' } } }]);
    expect(JSON.stringify([headers, seen])).not.toContain('key-of-ann');
  });

  it('is asked for with a challenge', async () => {
    const gateway = await startTestGateway(manifests({ auth }));

    const { status, headers, error } = await mcpCaller(gateway).send('tools/list');

    expect([status, headers.get('www-authenticate')]).toEqual([401, 'Bearer realm="hookgate"']);
    expect(error.message).toContain('Authorization: Bearer');
    expect(await mcpCaller(gateway, {}, '/mcp?access_token=key-of-ci').status()).toBe(401);
    expect(await mcpCaller(gateway, { authorization: 'bearer key-of-ci' }).status()).toBe(200);
  });

  it.each([
    ['Bearer wrong', 401],
    ['Basic a2V5LW9mLWNp', 401],
    ['key-of-ci', 401],
    ['', 401],
    ['Bearer', 400],
    ['Bearer key-of-ci more', 400],
  ])('that is bad is never taken as anonymous: %j', async (authorization, status) => {
    const gateway = await startTestGateway(manifests({ auth: { ...auth, anonymous: true } }));

    expect(await mcpCaller(gateway).status()).toBe(200);
    expect(await mcpCaller(gateway, { authorization }).status()).toBe(status);
  });
});

describe('the tenant of a call', () => {
  it('cannot be chosen by a header', async () => {
    const spec = { auth: { ...auth, anonymous: true }, tenancy: { header: 'X-Org' } };
    const gateway = await startTestGateway(manifests(spec, acme, globex));
    const naming = (org: string, headers: object) =>
      mcpCaller(gateway, { ...headers, 'x-org': org }).send('tools/list');

    expect((await naming('acme', as('ann'))).status).toBe(200);
    for (const headers of [as('ann'), as('ci'), {}])
      expect((await naming('globex', headers)).status).toBe(403);
    // Nor does the refusal say which tenants exist.
    expect((await naming('globex', as('ann'))).body).toBe((await naming('nobody', as('ann'))).body);
  });

  it.each([
    ['suspended', {}, { suspended: true }, [403, 200]],
    ['required', { required: true }, {}, [200, 403]],
  ])('decides who is served when it is %s', async (_when, tenancy, more, expected) => {
    const resources = tenant('acme', { apiKeys: [keyOf('ann')], ...more });
    const gateway = await startTestGateway(manifests({ auth, tenancy }, resources));

    const statuses = [
      await mcpCaller(gateway, as('ann')).status(),
      await mcpCaller(gateway, as('ci')).status(),
    ];

    expect(statuses).toEqual(expected);
  });
});

describe('an open stream', () => {
  it.each([
    ['its key is removed', [tenant('acme')]],
    ['its tenant is suspended', [tenant('acme', { apiKeys: [keyOf('ann')], suspended: true })]],
    ['its tenant is deleted', []],
    ['its key goes to another tenant', [tenant('initech', { apiKeys: [keyOf('ann')] })]],
  ])('ends when %s, and leaves the others open', async (_when, resources) => {
    const gateway = await startTestGateway(manifests({ auth }, acme, globex));
    const revoked = await mcpCaller(gateway, as('ann')).listen();
    const kept = await mcpCaller(gateway, bearer('key-of-bob')).listen();

    await gateway.reload(manifests({ auth }, globex, ...resources));

    await revoked.ended;
    expect(await gateway.metrics()).toContain('hookgate_open_streams 1\n');
    expect([revoked.status, kept.isOpen]).toEqual([200, true]);
  });
});
