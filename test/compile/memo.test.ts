import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { contentHash } from '../../src/util/hash.ts';
import { compile } from '../../src/compile/compile.ts';
import { nextHistories } from '../../src/compile/histories.ts';
import { CompileMemo } from '../../src/compile/memo.ts';
import { manifestsFromYaml } from '../support/manifests.ts';
import { aGateway, aPlugin, aTenant, keyOf, yamlOf } from '../support/objects.ts';

const override = { plugins: [{ name: 'pii', config: { redaction_text: 'ours' } }] };
const pii = (spec: object) => aPlugin('pii', { builtin: 'pii_filter', ...spec });
const grant = { allowedNamespaces: [{ name: 'team', kinds: ['Tenant'], tenantIds: ['acme'] }] };

/** The versions that each resource can have. Undefined is its absence. */
const CHOICES = [
  [aGateway(), aGateway(grant), aGateway({ ...grant, tenancy: { enabled: false } })],
  [
    undefined,
    pii({}),
    pii({ tenantOverridable: ['config'] }),
    pii({ tenantOverridable: ['config'], config: { precise: true } }),
    pii({ priority: 'high' }),
  ],
  [undefined, aTenant('acme', { apiKeys: [keyOf('ann', 'ann')] }), aTenant('acme', override)],
  [undefined, aTenant('team/acme', override)],
  [
    undefined,
    aTenant('globex', { apiKeys: [keyOf('bob', 'bob')], ...override }),
    aTenant('globex', { apiKeys: [keyOf('bob', 'bob')] }),
  ],
].map((versions) =>
  versions.map((object, generation) => {
    const resource = object && manifestsFromYaml(yamlOf(object)).resources[0]!;
    return resource && { ...resource, generation, uid: contentHash(object.metadata) };
  }),
);
const KEYS = [undefined, 'one', 'two'].map(
  (key) => key && new Map(['ann', 'bob'].map((user) => [user, key])),
);

function inputFor(state: number[]) {
  const [gateway, ...members] = CHOICES.map((versions, index) => versions[state[index]! % versions.length]);
  const keys = new Map(
    ['ann', 'bob'].map((name, index) => [name, KEYS[state[CHOICES.length + index]! % KEYS.length]]),
  );
  return {
    target: 'cluster' as const,
    gateway: gateway!,
    members: members.filter((member) => member !== undefined),
    secrets: (_namespace: string, name: string) =>
      keys.get(name) ? { data: keys.get(name) as Map<string, string>, reserved: false } : undefined,
    installation: { key: 'key' },
    now: new Date(0),
    workloadAddress: () => ({ host: '', port: 1, mtls: true }),
    canAnswer: () => true,
  };
}

it('gives the same result with the memo as without it, over any series of changes', async () => {
  const changes = fc.array(fc.tuple(fc.nat(CHOICES.length + 1), fc.nat(11)), {
    minLength: 20,
    maxLength: 20,
  });
  const property = fc.property(changes, (series) => {
    const state = [1, 2, 2, 1, 1, 1, 2];
    const memo = new CompileMemo();
    let histories = new Map();
    for (const [what, version] of series) {
      state[what] = version;
      const plain = compile({ ...inputFor(state), histories });

      expect(compile({ ...inputFor(state), histories, memo })).toEqual(plain);
      histories = nextHistories(plain.outcomes, histories, { isGood: () => version % 3 !== 0, failures: [] });
    }
  });

  await fc.assert(property, { seed: 11, numRuns: 40 });
});

it('does not compile again what has not changed', () => {
  const memo = new CompileMemo();
  const tenantsOf = (state: number[]) =>
    compile({ ...inputFor(state), histories: new Map(), memo }).inForce!.config.tenants;
  const [acme, globex] = tenantsOf([0, 2, 1, 0, 1, 1, 2]);

  const after = tenantsOf([0, 3, 1, 0, 1, 1, 2]);

  expect(after[0]).toBe(acme);
  expect(after[1]?.version).not.toBe(globex?.version);
});
