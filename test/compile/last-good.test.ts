import { hash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { nextHistories } from '../../src/compile/histories.ts';
import type { CompileInput } from '../../src/compile/scope.ts';
import { secretUses } from '../../src/compile/secret-refs.ts';
import { compileYaml } from '../support/manifests.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from '../support/objects.ts';

const installation = { key: 'key', clientIdentity: { cert: '', key: '', ca: '' } };

/** Compiles one set of manifests after another, as if replicas had loaded each. */
function rollout(input: Partial<CompileInput> = {}) {
  let histories = new Map();
  return (objects: object[], { loads = true, rejects = '' } = {}) => {
    const compiled = compileYaml(yamlOf(...objects), {
      target: 'cluster',
      histories,
      installation,
      ...input,
    });
    const outcome = compiled.outcomes.get(rejects);
    const version = (outcome?.current ?? outcome?.fallback)?.version;
    const failures = version ? [{ version, message: 'It broke.' }] : [];
    const next = nextHistories(compiled.outcomes, histories, { isGood: () => loads, failures });
    // They are stored between one compile and the next.
    histories = new Map(JSON.parse(JSON.stringify([...next])));
    return { ...compiled.inForce!.config, errors: compiled.errors };
  };
}

const pii = (config: object, spec: object = {}) => aPlugin('pii', { builtin: 'pii_filter', config, ...spec });
const GOOD = { redaction_text: 'good' };
const BAD = { no_such_key: true };
const keys = aSecret('keys', { ann: 'key-of-ann', bob: 'key-of-bob' });
const usersOf = (entry?: { secret: { apiKeys: { user: string }[] } }) =>
  entry?.secret.apiKeys.map(({ user }) => user);

describe('a bad edit', () => {
  it("keeps that resource's last good version, beside everyone else's changes", () => {
    const apply = rollout();
    const before = apply([aGateway(), pii(GOOD)]);

    const after = apply([aGateway(), pii(BAD), aTenant('acme')]);

    expect(after.errors).toHaveLength(1);
    expect(after.plugins).toEqual(before.plugins);
    expect(after.tenants).toMatchObject([{ name: 'acme' }]);
  });

  it('falls back on what was loaded, and not on what only compiled', () => {
    const apply = rollout();
    apply([aGateway(), pii(GOOD)]);
    apply([aGateway(), pii({ redaction_text: 'never loaded' })], { loads: false });

    expect(apply([aGateway(), pii(BAD)]).plugins).toMatchObject([{ runtime: { config: GOOD } }]);
  });

  it('is one that a replica could not load, too', () => {
    const apply = rollout();
    apply([aGateway(), pii(GOOD)]);
    const unloadable = [aGateway(), pii({ redaction_text: 'new' })];
    apply(unloadable, { rejects: 'Plugin/default/pii' });

    for (const after of [apply(unloadable), apply(unloadable)]) {
      expect(after.errors).toEqual([expect.stringContaining('could not load it: It broke.')]);
      expect(after.plugins).toMatchObject([{ runtime: { config: GOOD } }]);
    }
  });

  it('stays stalled while a new replica cannot load what the serving ones run', () => {
    const apply = rollout();
    const objects = [aGateway(), pii(GOOD)];
    apply(objects);
    const passes = [1, 2, 3, 4].map(() => apply(objects, { rejects: 'Plugin/default/pii' }));

    expect(passes.map(({ errors }) => errors.length)).toEqual([0, 1, 1, 1]);
    expect(passes.at(-1)?.plugins).toMatchObject([{ runtime: { config: GOOD } }]);
    apply(objects);
    expect(apply(objects).errors).toEqual([]);
  });

  it.each([
    ['config', (deep: object) => ({ builtin: 'pii_filter', config: deep })],
    ["a workload's config", (deep: object) => ({ workload: { image: 'x' }, config: deep })],
    ['affinity', (deep: object) => ({ workload: { image: 'x', affinity: { nodeAffinity: deep } } })],
  ])('stalls only a Plugin with %s as deeply nested as the API server allows', (_what, specWith) => {
    const deep = JSON.parse(`${'{"a":'.repeat(9000)}1${'}'.repeat(9000)}`);
    const spec = { gatewayRef: { name: 'main' }, ...specWith(deep) };
    const member = { kind: 'Plugin', namespace: 'default', generation: 1 } as const;
    const members = [
      { ...member, name: 'deep', spec },
      { ...member, name: 'pii', spec: pii(GOOD).spec },
    ];

    const { outcomes, inForce } = compileYaml(yamlOf(aGateway()), { target: 'cluster', members });

    expect(secretUses(spec)).toEqual([]);
    expect(inForce?.config.plugins).toMatchObject([{ name: 'pii' }]);
    expect(outcomes.get('Plugin/default/deep')?.diagnostics).toMatchObject([
      { severity: 'error', message: expect.stringContaining('levels deep') },
    ]);
  });

  it('stalls only the Plugin over which the compiler itself fails', () => {
    const workloadAddress = () => {
      throw new Error('a secret');
    };
    const objects = [aGateway(), pii(GOOD), aPlugin('guard', { workload: { image: 'x' } })];

    const { plugins, errors } = rollout({ workloadAddress })(objects);

    expect(plugins).toMatchObject([{ name: 'pii' }]);
    expect(errors).toEqual([expect.stringMatching(/Plugin guard.*failed while compiling it/)]);
    expect(errors.join()).not.toContain('a secret');
  });

  it('leaves a Plugin that never compiled out of the chain', () => {
    expect(rollout()([aGateway(), pii(BAD)]).plugins).toEqual([]);
  });

  it('does not bring back a Plugin that was deleted in between', () => {
    const apply = rollout();
    apply([aGateway(), pii(GOOD)]);
    apply([aGateway()]);

    expect(apply([aGateway(), pii(BAD)]).plugins).toEqual([]);
  });

  it('keeps a guardrail whose Secret has been deleted', () => {
    const apply = rollout();
    const plugin = pii({}, { configFrom: [{ key: 'redaction_text', ...fromSecret('words', 'mask') }] });
    const before = apply([aGateway(), plugin, aSecret('words', { mask: 'hidden' })]);

    expect(apply([aGateway(), plugin]).plugins).toEqual(before.plugins);
  });

  it('that fills a shard stalls the newcomer, whatever its name', () => {
    const apply = rollout();
    const large = (name: string) =>
      aPlugin(name, {
        builtin: 'pii_filter',
        config: { redaction_text: 'x' },
        conditions: [{ resources: Array(50).fill('r'.repeat(2000)) }],
      });
    const settled = apply([aGateway(), ...Array.from({ length: 8 }, (_, n) => large(`z${n}`))]).plugins.map(
      ({ name }) => name,
    );

    const after = apply([
      aGateway(),
      ...settled.map(large),
      ...Array.from({ length: 50 }, (_, n) => large(`a${n}`)),
    ]);

    expect(after.errors).toContainEqual(expect.stringContaining('no room left'));
    expect(after.errors).not.toContainEqual(expect.stringContaining('Plugin z'));
    expect(after.plugins.map(({ name }) => name)).toEqual(expect.arrayContaining(settled));
  });
});

describe('taking access away', () => {
  const broken = { plugins: 'not a list' };
  const both = { apiKeys: [keyOf('ann'), keyOf('bob')] };

  it('removes a key from a stalled Tenant, and adds none', () => {
    const apply = rollout();
    apply([aGateway(), keys, aTenant('acme', both)]);
    const withEve = aSecret('keys', { ...keys.stringData, eve: 'key-of-eve' });

    const after = apply([
      aGateway(),
      withEve,
      aTenant('acme', { apiKeys: [keyOf('bob'), keyOf('eve')], ...broken }),
    ]);

    expect(usersOf(after.tenants[0])).toEqual(['bob']);
  });

  it("follows a stalled Tenant's Secret: a new value replaces the key, and a deleted one ends it", () => {
    const apply = rollout();
    apply([aGateway(), keys, aTenant('acme', both)]);

    const after = apply([
      aGateway(),
      aSecret('keys', { bob: 'rotated\n' }),
      aTenant('acme', { ...both, ...broken }),
    ]);

    expect(after.tenants[0]?.secret.apiKeys).toEqual([{ user: 'bob', sha256: hash('sha256', 'rotated') }]);
  });

  it.each([true, 'yes'])('suspends a stalled Tenant that says %j', (suspended) => {
    const apply = rollout();
    apply([aGateway(), aTenant('acme')]);

    expect(apply([aGateway(), aTenant('acme', { suspended, ...broken })]).tenants).toMatchObject([
      { suspended: true },
    ]);
  });

  it('closes a stalled Gateway to anonymous callers, removed keys, tokens and namespaces', () => {
    const apply = rollout();
    const jwt = { issuer: 'https://id.example.com', audience: 'mcp' };
    const allowedNamespaces = [{ name: 'team', kinds: ['Tenant'], tenantIds: ['acme'] }];
    apply([
      aGateway({ auth: { anonymous: true, jwt, ...both }, allowedNamespaces }),
      keys,
      aTenant('team/acme'),
    ]);
    const rules = [{ effect: 'allow', users: ['bob'] }];

    const after = apply([
      aGateway({ auth: { apiKeys: [keyOf('bob')], rules }, replicas: 'two' }),
      keys,
      aTenant('team/acme'),
    ]);

    expect(after.gateway.spec.auth).toMatchObject({ anonymous: false, jwt: undefined, rules });
    expect(usersOf(after.gateway)).toEqual(['bob']);
    expect(after.tenants).toEqual([]);
  });

  it.each([
    ['https://id.example.com/old', true],
    ['https://id.example.com/new', false],
  ])('trusts tokens on a stalled Gateway whose jwksUri is now %s: %s', (jwksUri, trusts) => {
    const apply = rollout();
    const jwt = { issuer: 'https://id.example.com', audience: 'mcp', jwksUri: 'https://id.example.com/old' };
    apply([aGateway({ auth: { jwt } })]);

    const after = apply([aGateway({ auth: { jwt: { ...jwt, jwksUri } }, replicas: 'two' })]);

    expect(after.gateway.spec.auth.jwt !== undefined).toBe(trusts);
  });

  it('ends an override that the Plugin no longer allows, and keeps the Tenant', () => {
    const apply = rollout();
    const tenant = aTenant('acme', { ...both, plugins: [{ name: 'pii', mode: 'disabled' }] });
    apply([aGateway(), keys, pii({}, { tenantOverridable: ['mode'] }), tenant]);

    const [after] = apply([aGateway(), keys, pii({}), tenant]).tenants;

    expect(after?.overrides).toEqual([]);
    expect(usersOf(after)).toEqual(['ann', 'bob']);
  });

  it('leaves a workload that has lost its service account in the chain, for onError to decide', () => {
    const apply = rollout();
    const plugin = aPlugin('guard', { workload: { image: 'x', serviceAccountName: 'guard' } });
    apply([aGateway({ allowedServiceAccounts: ['guard'] }), plugin]);

    expect(apply([aGateway(), plugin]).plugins).toMatchObject([{ runtime: { type: 'unavailable' } }]);
  });

  it("does not let a Tenant take over another's key", () => {
    const apply = rollout();
    const tenants = [
      aTenant('acme', { apiKeys: [keyOf('ann')] }),
      aTenant('globex', { apiKeys: [keyOf('bob')] }),
    ];
    apply([aGateway(), keys, ...tenants]);

    const after = apply([aGateway(), aSecret('keys', { ann: 'key-of-bob', bob: 'key-of-bob' }), ...tenants]);

    expect(after.errors).toEqual([expect.stringMatching(/Tenant acme.*already in use/)]);
    expect(after.tenants.map(usersOf)).toEqual([[], ['bob']]);
  });
});

describe('a workload', () => {
  const workload = aPlugin('pii', { workload: { image: 'x' } });

  it('stands by until it can answer, and once in the chain stays in it', () => {
    let answers = false;
    const apply = rollout({ canAnswer: () => answers });

    expect(apply([aGateway(), workload])).toMatchObject({ plugins: [], standby: [{ name: 'pii' }] });
    answers = true;
    expect(apply([aGateway(), workload])).toMatchObject({ plugins: [{ name: 'pii' }], standby: [] });
    answers = false;
    expect(apply([aGateway(), workload])).toMatchObject({ plugins: [{ name: 'pii' }], standby: [] });
  });

  it('is not offered to replicas that have no certificate to call it with', () => {
    const apply = rollout({ canAnswer: () => false, installation: { key: 'key' } });

    expect(apply([aGateway(), workload])).toMatchObject({ plugins: [], standby: [], errors: [] });
  });

  it('leaves the built-in that it replaces in the chain while it stands by', () => {
    const apply = rollout({ canAnswer: () => false });
    apply([aGateway(), pii(GOOD)]);

    expect(apply([aGateway(), workload])).toMatchObject({
      plugins: [{ runtime: { type: 'builtin' } }],
      standby: [{ runtime: { type: 'external' } }],
    });
  });
});
