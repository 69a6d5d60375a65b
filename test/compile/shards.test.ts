import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { splitConfig, UnreadableConfig, type ShardRef } from '../../src/api/shards.ts';
import { Assembler, parseIndex } from '../../src/gateway/config/source/assemble.ts';
import { dataOf } from '../../src/kube/data.ts';
import type { Child } from '../../src/operator/children/meta.ts';
import { Publisher } from '../../src/operator/rollout/publish.ts';
import { compileYaml, configFromYaml } from '../support/manifests.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from '../support/objects.ts';
import { seeded } from '../support/seeded.ts';

const NAMES = Array.from({ length: 40 }, (_, index) => `t${index}`);

function objects({ redis = 'redis://:MARKED@redis', robotsTxt = 'User-agent: *', salt = '' } = {}) {
  return [
    aGateway({ redis: { urlFrom: fromSecret('redis', 'url') }, wellKnown: { robotsTxt } }),
    aSecret('redis', { url: redis }),
    aSecret('keys', Object.fromEntries(NAMES.map((name) => [name, `MARKED-${name}${salt}`]))),
    aPlugin('pii', { builtin: 'pii_filter' }),
    ...NAMES.map((name) => aTenant(name, { apiKeys: [keyOf(name)] })),
  ];
}

const configOf = (list: object[]) => configFromYaml(yamlOf(...list));
const split = (list: object[]) => splitConfig(configOf(list), (slot) => slot);

describe('the revision', () => {
  it('does not depend on the order of the resources, conflicts among them included', async () => {
    const all = [...objects().slice(0, 8), aTenant('thief', { apiKeys: [keyOf('t0')] })];
    const revisionOf = (list: object[]) => compileYaml(yamlOf(...list)).inForce?.config.revision;
    const expected = revisionOf(all);

    expect(expected).toMatch(/^[0-9a-f]{20}$/);
    const orders = fc.shuffledSubarray(all, { minLength: all.length });
    await fc.assert(
      fc.property(orders, (order) => revisionOf(order) === expected),
      seeded(1, 30),
    );
  });

  it('covers Secret values and well-known files', () => {
    const variants = [
      objects(),
      objects({ redis: 'redis://other' }),
      objects({ robotsTxt: '# none' }),
      objects({ salt: 'x' }),
    ];

    expect(new Set(variants.map((list) => configOf(list).revision)).size).toBe(4);
  });
});

describe('the shards', () => {
  it('keep secrets and hashes of keys out of ConfigMaps, and keys out of everything', () => {
    const { shards } = split(objects());
    const textOf = (kind: string) => JSON.stringify(shards.filter((shard) => shard.kind === kind));

    expect(textOf('ConfigMap')).not.toMatch(/MARKED|sha256|installation-key/);
    expect(textOf('Secret')).toContain('MARKED@redis');
    expect(textOf('Secret')).not.toContain('MARKED-t');
  });

  it('change in one slot only when one Tenant changes', () => {
    const before = new Set(split(objects()).shards.map(({ hash }) => hash));

    const after = split([...objects().slice(0, -1), aTenant('t39', { suspended: true })]).shards;

    expect(new Set(after.filter(({ hash }) => !before.has(hash)).map(({ slot }) => slot)).size).toBe(1);
  });

  it('hold one whole revision after every single write of a publication', async () => {
    const stored = new Map();
    const gateway = { kind: 'Gateway' as const, namespace: 'default', name: 'main' };
    const read = async ({ kind }: { kind: string }, { name }: { name: string }) =>
      stored.get(`${kind}/${name}`);
    const readShard = async (ref: ShardRef) => Object.fromEntries(dataOf(await read(ref, ref)));
    const served = async () => {
      const index = parseIndex(stored.get('ConfigMap/main-gateway-config').data['index.json']);
      return new Assembler().assemble(index, readShard);
    };
    async function steps(config: ReturnType<typeof configOf>) {
      const writes: Child[] = [];
      const apply = async (child: Child) => void writes.push(child);
      await new Publisher({ read } as never, gateway).publish({ apply } as never, config);
      return writes;
    }
    const write = ({ type, manifest }: Child) =>
      stored.set(`${type.kind}/${manifest.metadata.name}`, manifest);
    const [first, abandoned, last] = ['a', 'b', 'c'].map((salt) =>
      configOf(objects({ salt, robotsTxt: `# ${salt}` })),
    );

    (await steps(first!)).forEach(write);
    // An operator that dies just before the switch.
    for (const step of await steps(abandoned!)) {
      if (step.manifest.metadata.name === 'main-gateway-config') break;
      write(step);
    }

    const seen = [];
    for (const step of await steps(last!)) {
      write(step);
      seen.push(await served());
    }
    expect([seen.at(0), seen.at(-1)]).toEqual([first, last]);
    expect(new Set(seen.map(({ revision }) => revision))).toEqual(new Set([first!.revision, last!.revision]));
    expect(JSON.stringify([...stored.values()])).not.toContain('_previous');
  });

  it('come together the same for a gateway that has read earlier revisions', async () => {
    const assembler = new Assembler();
    const edited = [...objects().slice(0, -1), aTenant('t39', { suspended: true })];

    for (const revision of [objects(), edited, objects({ salt: 'x' }), objects().slice(0, -5), objects()]) {
      const { index, shards } = split(revision);
      const read = async ({ hash }: ShardRef) => shards.find((shard) => shard.hash === hash)?.data;
      expect(await assembler.assemble(index, read)).toEqual(configOf(revision));
    }
  });

  it('are refused when one is not what the index names', async () => {
    const { index } = split(objects());
    const { shards } = split(objects({ salt: 'x' }));
    const read = async ({ kind, slot }: ShardRef) =>
      shards.find((shard) => shard.kind === kind && shard.slot === slot)?.data;

    await expect(new Assembler().assemble(index, read)).rejects.toThrow('does not hold revision');
  });

  it('are refused in a format that this gateway does not know', () => {
    const newer = JSON.stringify({ ...split(objects()).index, formatVersion: 2 });

    expect(() => parseIndex(newer)).toThrow(UnreadableConfig);
  });
});
