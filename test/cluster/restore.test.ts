// A namespace is exported with kubectl, deleted, and applied again in several orders, with the operator running.
import { beforeAll, beforeEach, expect, it } from 'vitest';
import { aGateway, aPlugin, aSecret, aTenant, keyOf } from '../support/objects.ts';
import { kubectl, serviceIp, type Printed } from './harness/index.ts';
import { restrictedNamespace } from './harness/tools.ts';
import { decoded, moderationImage, setUpNamespace } from './fixture.ts';
import { admits, underTraffic } from './traffic.ts';

const fixture = await setUpNamespace('restore');
const { namespace, run, get, ready, stalled, notReady, askEveryReplica } = fixture;

const EXPORTED_KINDS =
  'hookgate,secrets,configmaps,serviceaccounts,roles,rolebindings,services,deployments,poddisruptionbudgets,networkpolicies,issuers,certificates';
const HEALTHY = ['hplugin/moderation', 'hplugin/mask', 'htenant/acme', 'hgw/main'];
const KEY = 'MARKED-key-of-ann';
const MAIL = 'joe@example.com';

const image = await moderationImage();
let backup: Printed[];
let placeholder: string;
let url: string;

/** Without what the API server hands out, and will not take back. Owner references stay. */
function restorable({ metadata, spec, ...object }: Printed) {
  return {
    ...object,
    metadata: { ...metadata, uid: undefined, resourceVersion: undefined, creationTimestamp: undefined },
    spec: spec && { ...spec, clusterIP: undefined, clusterIPs: undefined },
  };
}

async function applyAll(items: Printed[]) {
  if (items.length === 0) return;
  await kubectl(['apply', '--filename=-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
}

async function restore(isWanted: (object: Printed) => boolean) {
  const { owned = [], unowned = [] } = Object.groupBy(backup.filter(isWanted), ({ metadata }) =>
    metadata.ownerReferences ? 'owned' : 'unowned',
  );
  // The operator may make the key between kubectl's looking for it and creating it.
  await applyAll(unowned).catch(() => applyAll(unowned));
  // A child that the operator has made again has a new owner, and cannot take the old one too.
  await applyAll(owned).catch((error) =>
    expect(error.message).toMatch(/Only one reference can have Controller|already exists|not found/),
  );
}

const ofKind =
  (...kinds: string[]) =>
  (object: Printed) =>
    kinds.includes(object.kind);
const gatewayKey = (secrets: Printed[]) =>
  decoded(secrets.find(({ kind, metadata }) => kind === 'Secret' && metadata.name === 'main-gateway-key'))
    .key;

async function expectAllToBeBack() {
  await expect
    .poll(async () => (await get('hplugin/deny')).status.conditions?.[0].message)
    .toContain('stays in force');
  await ready(...HEALTHY);
  await stalled('hplugin/deny', 'InvalidSpec');

  expect(gatewayKey((await get('secrets')).items)).toBe(gatewayKey(backup));
  expect(await fixture.lastGoodGeneration('Plugin', 'deny')).toBe(1);
  expect((await get('hgw/main')).status).not.toHaveProperty('warnings');
  expect(await askEveryReplica('forbidden', KEY)).toEqual([
    expect.stringContaining('Blocked by plugin deny'),
  ]);
  expect(await askEveryReplica('quince', KEY)).toEqual([expect.stringContaining('CONTENT_MODERATION')]);
  const mailsBefore = fixture.crm.received.filter((text) => text === MAIL).length;
  expect(await askEveryReplica(placeholder, KEY)).toEqual([placeholder]);
  expect(fixture.crm.received.filter((text) => text === MAIL)).toHaveLength(mailsBefore + 1);
}

beforeAll(async () => {
  const deny = (config: object) => aPlugin('deny', { builtin: 'deny_filter', priority: 1, config });
  await fixture.apply(
    aSecret('keys', { ann: KEY }),
    aGateway({ upstreams: [fixture.crm.upstream], requiredPlugins: ['deny'] }),
    deny({ words: ['forbidden'] }),
    aPlugin('mask', { builtin: 'sensitive_data', config: { restore: [{ tools: ['crm_*'] }] } }),
    aPlugin('moderation', { workload: { image }, hooks: ['tool_pre_invoke'], config: { words: ['quince'] } }),
    aTenant('acme', { apiKeys: [keyOf('ann')] }),
  );
  await ready('hplugin/deny', ...HEALTHY);
  // From here on, the only copy of this guardrail's words is its last good version.
  await fixture.apply(deny({ wrods: [] }));
  await run('wait', '--for=condition=Stalled', '--timeout=120s', 'hplugin/deny');
  await ready(...HEALTHY);

  [placeholder = ''] = await askEveryReplica(MAIL, KEY);
  expect(placeholder).toMatch(/^MASKED_EMAIL_/);
  backup = (await get(EXPORTED_KINDS)).items.map(restorable);
  expect(backup.filter(({ metadata }) => metadata.ownerReferences).length).toBeGreaterThan(10);
});

beforeEach(async () => {
  await kubectl(['delete', 'namespace', namespace, '--timeout=240s']);
  await restrictedNamespace(namespace);
  // A Service of the test's own, so that calls reach a gateway pod from its first moment.
  await fixture.apply({
    apiVersion: 'v1',
    kind: 'Service',
    metadata: { name: 'entrance' },
    spec: { selector: { 'app.kubernetes.io/instance': 'main-gateway' }, ports: [{ port: 8080 }] },
  });
  url = `http://${await serviceIp(namespace, 'entrance')}:8080/mcp`;
});

it('restores a whole export at once, with its owner references', async () => {
  await underTraffic(
    fixture,
    async () => {
      await restore(() => true);
      await expectAllToBeBack();
    },
    { url },
  );
});

it('enforces the restored last good versions while the Gateway is back before its Plugins', async () => {
  await underTraffic(
    fixture,
    async () => {
      await restore(ofKind('Secret', 'ConfigMap'));
      await restore(ofKind('Gateway'));
      await ready('hgw/main');

      expect(await askEveryReplica('forbidden')).toEqual([expect.stringContaining('Blocked by plugin deny')]);
      expect(await admits(fixture, KEY)).toEqual([false]);
      expect((await get('hgw/main')).status.warnings).toContainEqual(
        expect.stringContaining(`Plugin/${namespace}/deny`),
      );

      await restore(ofKind('Plugin', 'Tenant'));
      await expectAllToBeBack();
    },
    { url },
  );
});

it('serves nothing while the Gateway is back before its Secrets, and then takes up its key and last good versions', async () => {
  await underTraffic(
    fixture,
    async () => {
      await restore(ofKind('Gateway', 'Plugin', 'Tenant'));
      await notReady('hgw/main', 'RequiredPluginMissing');
      expect(await stalled('hplugin/deny', 'InvalidSpec')).toContain('It is not in force.');
      expect(gatewayKey((await get('secrets')).items)).not.toBe(gatewayKey(backup));

      await restore(ofKind('Secret'));
      await expectAllToBeBack();
    },
    { url },
  );
});
