// A quota or an admission policy refuses the operator's requests. Only what needs such a request may wait for it.
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { resourceId, type Kind } from '../../src/api/resource.ts';
import { slotOf } from '../../src/api/shards.ts';
import { aGateway, aPlugin, aSecret, aTenant, keyOf } from '../support/objects.ts';
import { moderationImage, setUpNamespace } from './fixture.ts';
import { admits, underTraffic } from './traffic.ts';

const fixture = await setUpNamespace('refusals');
const { namespace, run, get, ready, stalled, askEveryReplica, lastGoodGeneration } = fixture;

const image = await moderationImage();
const USERS = ['ann', 'bob', 'cat', 'dan', 'eve'];
const keyFor = (user: string) => `MARKED-key-of-${user}`;
const denying = (name: string, word: string) =>
  aPlugin(name, { builtin: 'deny_filter', config: { words: [word] } });

/** A name for a resource that shares its slot with no other, and so needs new shards. */
async function nameInEmptySlot(kind: Kind) {
  const shards = await fixture.names('configmaps');
  for (let index = 0; ; index++) {
    const name = `newcomer-${index}`;
    const slot = slotOf(resourceId({ kind, namespace, name }));
    if (!shards.includes(`configmap/main-gateway-config-${slot}`)) return name;
  }
}

/** Resolves once no more objects of that kind can be made, with a function that removes the quota. */
async function fillQuota(kind: 'configmap' | 'secret') {
  const remove = async () => {
    await run('delete', '--ignore-not-found', 'resourcequota/full');
  };
  onTestFinished(remove);
  await run('create', 'quota', 'full', `--hard=${kind}s=${(await fixture.names(`${kind}s`)).length}`);
  const create = kind === 'secret' ? ['create', 'secret', 'generic'] : ['create', 'configmap'];
  await expect
    .poll(() => run(...create, 'trial', '--dry-run=server').catch(String))
    .toContain('exceeded quota');
  return remove;
}

beforeAll(async () => {
  await fixture.apply(
    aSecret('keys', Object.fromEntries(USERS.map((user) => [user, keyFor(user)]))),
    aGateway({ upstreams: [fixture.crm.upstream], expose: { service: { type: 'NodePort' } } }),
    denying('deny', 'forbidden'),
    ...['ann', 'bob'].map((user) => aTenant(user, { apiKeys: [keyOf(user)] })),
  );
  await ready('hgw/main', 'hplugin/deny', 'htenant/ann', 'htenant/bob');
  // cert-manager makes and deletes Secrets until then.
  await run('wait', '--for=condition=CertificatesReady', '--timeout=120s', 'hgw/main');
});

it.each([
  ['configmap', 'ann', 'cat'],
  ['secret', 'bob', 'dan'],
] as const)(
  'suspends a Tenant while a full %s quota stalls a newcomer alone',
  async (kind, suspended, user) => {
    const newcomer = await nameInEmptySlot('Tenant');
    expect(await admits(fixture, keyFor(suspended))).toEqual([true]);

    const failed = await underTraffic(fixture, async () => {
      const removeQuota = await fillQuota(kind);
      await fixture.apply(aTenant(newcomer, { apiKeys: [keyOf(user)] }));
      await fixture.patch(`htenant/${suspended}`, { suspended: true });

      await expect.poll(() => admits(fixture, keyFor(suspended))).toEqual([false]);
      expect(await stalled(`htenant/${newcomer}`, 'Refused')).toMatch(/exceeded quota.*It is not in force/);
      await ready('hgw/main', 'hplugin/deny', `htenant/${suspended}`);
      expect(await admits(fixture, keyFor(user))).toEqual([false]);

      await removeQuota();
      await ready(`htenant/${newcomer}`);
      expect(await admits(fixture, keyFor(user))).toEqual([true]);
    });

    expect(failed).toEqual([]);
  },
);

it('does not call a Plugin Ready until its last good version is stored', async () => {
  const name = await nameInEmptySlot('Plugin');

  const failed = await underTraffic(fixture, async () => {
    const removeQuota = await fillQuota('secret');
    await fixture.apply(denying(name, 'quince'));

    expect(await stalled(`hplugin/${name}`, 'Refused')).toMatch(
      /not stored as the last good version.*exceeded quota/,
    );
    expect(await askEveryReplica('quince')).toEqual([expect.stringContaining(`Blocked by plugin ${name}`)]);
    expect(await lastGoodGeneration('Plugin', name)).toBeUndefined();

    await removeQuota();
    await ready(`hplugin/${name}`);
    expect(await lastGoodGeneration('Plugin', name)).toBe(1);
  });

  expect(failed).toEqual([]);
});

it('names a deletion that an admission policy denies, and goes on with Plugins and Tenants', async () => {
  const policy = (kind: string, spec: object) => ({
    apiVersion: 'admissionregistration.k8s.io/v1',
    kind,
    metadata: { name: namespace },
    spec,
  });
  const removePolicy = async () => {
    await run(
      'delete',
      '--ignore-not-found',
      'validatingadmissionpolicybinding,validatingadmissionpolicy',
      namespace,
    );
  };
  onTestFinished(removePolicy);
  await fixture.apply(
    policy('ValidatingAdmissionPolicy', {
      matchConstraints: {
        namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': namespace } },
        resourceRules: [
          { apiGroups: [''], apiVersions: ['v1'], operations: ['DELETE'], resources: ['services'] },
        ],
      },
      validations: [{ expression: 'false', message: 'Services are kept.' }],
    }),
    policy('ValidatingAdmissionPolicyBinding', { policyName: namespace, validationActions: ['Deny'] }),
  );
  await expect
    .poll(() => run('delete', 'service/main-gateway-external', '--dry-run=server').catch(String))
    .toContain('Services are kept.');

  const failed = await underTraffic(fixture, async () => {
    await fixture.patch('hgw/main', { expose: null });
    expect(await stalled('hgw/main', 'Refused')).toMatch(
      /deletion of Service main-gateway-external.*Services are kept/,
    );

    await fixture.apply(
      aPlugin('moderation', {
        workload: { image },
        hooks: ['tool_pre_invoke'],
        config: { words: ['medlar'] },
      }),
      aTenant('eve', { apiKeys: [keyOf('eve')] }),
    );
    await ready('hplugin/moderation', 'htenant/eve');
    expect(await askEveryReplica('medlar', keyFor('eve'))).toEqual([
      expect.stringContaining('CONTENT_MODERATION'),
    ]);
    expect(await fixture.reasonOf('hgw/main')).toBe('Refused');

    await removePolicy();
    await ready('hgw/main');
    await expect(get('service/main-gateway-external')).rejects.toThrow('NotFound');
  });

  expect(failed).toEqual([]);
});
