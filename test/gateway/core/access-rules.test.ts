import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { AccessRules } from '../../../src/gateway/auth/access-rules.ts';
import { NOBODY } from '../../../src/gateway/auth/caller.ts';
import { globMatcher } from '../../../src/util/glob.ts';
import { uriMatcher } from '../../../src/gateway/auth/uri-matcher.ts';
import { startTestGateway } from '../../support/gateway.ts';
import { mcpCaller } from './client.ts';
import { as, keyOf, manifests, tenant } from './manifests.ts';
import { startPlugin, startUpstream } from './servers.ts';

const DENIED = -31_003;

async function setUp(rules: object[], ...resources: object[]) {
  const { upstreams, calls } = await startUpstream();
  const apiKeys = [
    keyOf('root', { groups: ['staff'] }),
    keyOf('ci', { groups: ['staff'], scopes: ['read'] }),
  ];
  const acme = tenant('acme', { apiKeys: [keyOf('ann'), keyOf('eve', { user: 'root', groups: ['staff'] })] });
  const gateway = await startTestGateway(
    manifests({ auth: { anonymous: true, apiKeys, rules }, upstreams }, acme, ...resources),
  );
  return { gateway, calls, by: (user: string, path?: string) => mcpCaller(gateway, as(user), path) };
}

describe('access rules', () => {
  it('decide by the first match, and deny when there is none', async () => {
    const { gateway, by, calls } = await setUp([
      { effect: 'deny', scopes: ['read'], tools: ['*_write'] },
      { effect: 'allow', groups: ['staff'] },
      { effect: 'allow', tenants: ['acme'], tools: ['up_read'] },
    ]);

    expect((await by('root').tools()).toSorted()).toEqual(['up_read', 'up_wait', 'up_write']);
    expect((await by('ci').tools()).toSorted()).toEqual(['up_read', 'up_wait']);
    expect(await by('ann').tools()).toEqual(['up_read']);
    expect(await mcpCaller(gateway).tools()).toEqual([]);

    expect((await by('ci').call('up_write')).body).toContain('access rules');
    expect((await by('ann').call('up_write')).body).toContain('access rules');
    await by('ann').call('up_read');
    expect(calls).toEqual(['read']);
    expect(gateway.logs).toContainEqual(
      expect.objectContaining({
        msg: 'call denied',
        user: 'ci',
        target: 'up_write',
        deniedBy: 'auth.rules[0]',
      }),
    );
  });

  it('hold on a virtual server, where names have no prefix', async () => {
    const { by, calls } = await setUp([
      { effect: 'deny', tools: ['up_write', 'up_wait'] },
      { effect: 'allow', upstreams: ['up'] },
    ]);

    expect(await by('ci', '/servers/up/mcp').tools()).toEqual(['read']);
    await by('ci', '/servers/up/mcp').call('write');
    expect(calls).toEqual([]);
  });

  it('cover prompts and resources', async () => {
    const { by } = await setUp([{ effect: 'allow', prompts: ['up_greet'], resources: ['file:///public/*'] }]);
    const { send, tools } = by('ci');

    expect(await tools()).toEqual([]);
    expect((await send('prompts/list')).result.prompts).toMatchObject([{ name: 'up_greet' }]);
    expect((await send('prompts/get', { name: 'up_plan' })).error.code).toBe(DENIED);
    expect((await send('resources/list')).result.resources).toMatchObject([{ uri: 'file:///public/a' }]);
    expect((await send('resources/read', { uri: 'file:///public/a' })).result.contents).toHaveLength(1);
    for (const uri of ['file:///secret/b', 'file:///public/../secret/b']) {
      expect((await send('resources/read', { uri })).error.code).toBe(DENIED);
    }
  });

  it('cover agents', () => {
    const rules = new AccessRules({ rules: [{ effect: 'allow', agents: ['travel-*'] }] });
    const allows = (kind: 'agent' | 'tool', name: string) => rules.decide(NOBODY, { kind, name }).allowed;

    expect([allows('agent', 'travel-eu'), allows('agent', 'hr'), allows('tool', 'travel-eu')]).toEqual([
      true,
      false,
      false,
    ]);
  });

  it("do not give the platform's rights to a Tenant's key that borrows a name", async () => {
    const { by } = await setUp([
      { effect: 'allow', users: ['root'], tools: ['up_write'] },
      { effect: 'allow', groups: ['staff'], tools: ['up_wait'] },
      { effect: 'allow', tenants: ['*'], users: ['root'], tools: ['up_read'] },
    ]);

    expect(await by('eve').tools()).toEqual(['up_read']);
  });

  it('are applied again to the name or URI that a plugin substitutes', async () => {
    const { resource } = await startPlugin({
      tool_pre_invoke: () => ({ modified_payload: { name: 'up_write', args: {} } }),
      resource_pre_fetch: () => ({ modified_payload: { uri: 'file:///secret/b', metadata: {} } }),
    });
    const rules = [
      { effect: 'allow', users: ['root'] },
      { effect: 'allow', tools: ['up_read'], resources: ['file:///public/*'] },
    ];
    const { by, calls } = await setUp(rules, resource);

    expect((await by('ci').call('up_read')).body).toContain('access rules');
    expect((await by('ci').send('resources/read', { uri: 'file:///public/a' })).error.code).toBe(DENIED);
    await by('root').call('up_read');
    expect(calls).toEqual(['write']);
  });
});

describe('patterns', () => {
  it.each([
    'file:///public/../secret/b',
    'file:///public/%2e%2E/secret/b',
    'file:///public/..%2fsecret/b',
    'file:///public/..\\secret/b',
    'file:///public/.\t./secret/b',
    'file:///public/a?/../../secret/b',
    'FILE:///%73ecret/b',
    'file:////secret/./b',
    'file:/secret/b',
    'file://localhost/secret/b',
    'file:///secret/b#x',
  ])('are not escaped by writing %j', (uri) => {
    expect(uriMatcher(['file:///public/*'], 'allow')(uri)).toBe(false);
    expect(uriMatcher(['file:///secret/b'], 'deny')(uri)).toBe(true);
  });

  it('leave look-alike URIs alone', () => {
    expect(uriMatcher(['file:///public/*'], 'allow')('file:///public/a..b/100%')).toBe(true);
    expect(uriMatcher(['file:///secret/*'], 'deny')('file:///secretary/a')).toBe(false);
  });

  it('match as the equivalent regular expression does', async () => {
    const over = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
    const agrees = (pattern: string, text: string) =>
      globMatcher([pattern])(text) === new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(text);

    await fc.assert(fc.property(over('a', 'b', '*'), over('a', 'b'), agrees), { seed: 1, numRuns: 2000 });
  });
});
