// The released chart and image are installed and loaded, and then upgraded to this tree under traffic.
// The second test goes on from the first.
import { afterAll, beforeAll, expect, it } from 'vitest';
import { aConfigMap } from '../support/modules.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf } from '../support/objects.ts';
import { query } from '../support/postgres.ts';
import {
  hookgateImage,
  installChart,
  installCommit,
  POSTGRES_ADMIN_URL,
  type Printed,
} from './harness/index.ts';
import { scaleOperator } from './operator.ts';
import { decoded, GATEWAY_PODS, moderationImage, setUpNamespace, type Fixture } from './fixture.ts';
import { admits, underTraffic } from './traffic.ts';

const RELEASED = 'e8ddf75';

const loaded = await setUpNamespace('upgrade');
/** Its gateway's rollout is paused, so its pods stay those of the release. */
const held = await setUpNamespace('upgrade-held');

const KEYS = { ann: 'MARKED-key-of-ann', bob: 'MARKED-key-of-bob', cat: 'MARKED-key-of-cat' };
const TENANTS = { acme: 'ann', globex: 'bob' };
const HEALTHY = ['hplugin/moderation', 'hplugin/mask', 'htenant/acme', 'htenant/globex', 'hgw/main'];
const MAIL = 'joe@example.com';
const twice = (value: unknown) => [value, value];
const denying = (config: object) => aPlugin('deny', { builtin: 'deny_filter', config });

async function imagesOfGateway({ pods }: Fixture) {
  return (await pods(GATEWAY_PODS)).map(({ spec }: Printed) => spec.containers[0].image);
}

async function loginOf(tenant: string) {
  const { username, password } = decoded(await loaded.get(`secret/${tenant}-tenant-login`));
  return Object.assign(new URL(POSTGRES_ADMIN_URL), { username, password }).href;
}

/** A Deployment's revision grows by one with each rollout. */
async function revisions(): Promise<number[]> {
  const { items } = await loaded.get('deployments', 'main-gateway', 'moderation-plugin');
  return items.map(({ metadata }: Printed) =>
    Number(metadata.annotations['deployment.kubernetes.io/revision']),
  );
}

async function load() {
  const database = { migrations: { configMapRef: { name: 'tables' } } };
  await loaded.apply(
    aSecret('keys', KEYS),
    aSecret('admin', { url: POSTGRES_ADMIN_URL }),
    aSecret('token', { value: 'MARKED-token' }),
    aConfigMap('tables', { '1.sql': 'CREATE TABLE orders (item text)' }),
    aGateway({
      replicas: 2,
      auth: { apiKeys: [] },
      upstreams: [loaded.crm.upstream],
      database: { urlFrom: fromSecret('admin', 'url') },
    }),
    denying({ words: ['forbidden'] }),
    aPlugin('mask', { builtin: 'pii_filter', mode: 'transform', config: { default_mask_strategy: 'hash' } }),
    aPlugin('moderation', {
      workload: {
        image: await moderationImage(),
        env: [{ name: 'TOKEN', valueFrom: fromSecret('token', 'value') }],
      },
      hooks: ['tool_pre_invoke'],
      config: { words: ['quince'] },
    }),
    ...Object.entries(TENANTS).map(([name, user]) => aTenant(name, { apiKeys: [keyOf(user)], database })),
  );
  await loaded.ready('hplugin/deny', ...HEALTHY);
  await loaded.apply(denying({ wrods: [] }));
  await loaded.run('wait', '--for=condition=Stalled', '--timeout=120s', 'hplugin/deny');
}

async function loadAndHold() {
  await held.apply(
    aSecret('keys', KEYS),
    aGateway({ auth: { apiKeys: [keyOf('ann'), keyOf('bob')] }, upstreams: [held.crm.upstream] }),
    denying({ words: ['forbidden'] }),
    aSecret('tenant-keys', { cat: KEYS.cat }),
    aTenant('acme', { apiKeys: [keyOf('cat', 'tenant-keys')] }),
  );
  await held.ready('hgw/main', 'hplugin/deny', 'htenant/acme');
  await held.run('rollout', 'pause', 'deployment/main-gateway');
}

afterAll(async () => {
  await installChart();
  await scaleOperator(2);
});

beforeAll(async () => {
  await installCommit(RELEASED);
  // Until its pods have gone, this tree's operator may still lead.
  await scaleOperator(2);
  await Promise.all([load(), loadAndHold()]);
}, 900_000);

it('fails no call, loses nothing and rolls each Deployment once', async () => {
  const logins = await Promise.all(Object.keys(TENANTS).map(loginOf));
  for (const [index, login] of logins.entries())
    await query(login, `INSERT INTO orders VALUES ('item ${index}')`);
  // The hash is made with the Gateway's key.
  const hashed = await loaded.askEveryReplica(MAIL, KEYS.ann);
  expect(hashed).toEqual(twice(expect.stringContaining('HASH')));
  const key = decoded(await loaded.get('secret/main-gateway-key'));
  expect(await imagesOfGateway(loaded)).toEqual(twice(expect.stringContaining(RELEASED)));
  const revisionsBefore = await revisions();

  const failed = await underTraffic(
    loaded,
    async () => {
      await installChart();
      await expect.poll(() => imagesOfGateway(loaded)).toEqual(twice(hookgateImage()));
      await loaded.run('rollout', 'status', 'deployment/moderation-plugin', '--timeout=180s');
      await loaded.ready(...HEALTHY);
    },
    { key: KEYS.ann },
  );

  expect(failed).toEqual([]);
  expect(await loaded.stalled('hplugin/deny', 'InvalidSpec')).toContain('Generation 1 stays in force');
  expect(await loaded.askEveryReplica('quince', KEYS.bob)).toEqual(
    twice(expect.stringContaining('CONTENT_MODERATION')),
  );
  expect(await loaded.askEveryReplica(MAIL, KEYS.ann)).toEqual(hashed);
  expect(decoded(await loaded.get('secret/main-gateway-key'))).toEqual(key);
  expect(await Promise.all(Object.keys(TENANTS).map(loginOf))).toEqual(logins);
  expect(await Promise.all(logins.map((login) => query(login, 'TABLE orders')))).toEqual([
    [{ item: 'item 0' }],
    [{ item: 'item 1' }],
  ]);
  expect(await revisions()).toEqual(revisionsBefore.map((revision) => revision + 1));
});

it('revokes keys on old pods that cannot read an edit, and enforces the edit once they are replaced', async () => {
  const ONLY_IN_A_TOOL_ERROR = 'The tool did not run.';
  const blockOf = async () => (await held.askEveryReplica('forbidden', KEYS.ann)).join();
  const admitted = async () =>
    (await Promise.all([KEYS.bob, KEYS.cat].map((key) => admits(held, key)))).flat();
  expect(await admitted()).toEqual([true, true]);

  const failed = await underTraffic(
    held,
    async () => {
      await held.patch('hgw/main', { pipeline: { blockAs: 'toolError' }, auth: { apiKeys: [keyOf('ann')] } });
      await held.patch('htenant/acme', { suspended: true });

      await expect.poll(admitted).toEqual([false, false]);
      expect(await imagesOfGateway(held)).toEqual([expect.stringContaining(RELEASED)]);
      expect(await held.reasonOf('hgw/main')).not.toBe('Enforced');
      expect(await blockOf()).not.toContain(ONLY_IN_A_TOOL_ERROR);

      await held.run('rollout', 'resume', 'deployment/main-gateway');
      await held.ready('hgw/main', 'hplugin/deny', 'htenant/acme');
      expect(await imagesOfGateway(held)).toEqual([hookgateImage()]);
      expect(await blockOf()).toContain(ONLY_IN_A_TOOL_ERROR);
      expect(await admitted()).toEqual([false, false]);
    },
    { key: KEYS.ann },
  );

  expect(failed).toEqual([]);
});
