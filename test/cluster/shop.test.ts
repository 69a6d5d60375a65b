// examples/shop on two replicas, with the cluster's PostgreSQL and Redis.
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { aModule, clientOf } from '../support/modules.ts';
import { aSecret } from '../support/objects.ts';
import { goShopping } from '../support/shop.ts';
import { POSTGRES_ADMIN_URL, REDIS_URL } from './harness/index.ts';
import { setUpNamespace } from './fixture.ts';

const fixture = await setUpNamespace('shop');
const EVERYTHING = ['hgw,hplugin,htenant', '--all'];

it('runs the shop for two tenants, and its job once for each', async () => {
  await fixture.apply(
    aSecret('shop-servers', { postgres: POSTGRES_ADMIN_URL, redis: REDIS_URL }),
    aSecret('shop-keys', { acme: 'acme-key', globex: 'globex-key' }),
    aSecret('shop-admin', { key: 'admin-key' }),
  );
  await fixture.run('apply', '--kustomize', 'examples/shop');
  await fixture.ready(...EVERYTHING);
  const replicas = await fixture.replicaUrls();
  expect(replicas).toHaveLength(2);

  await goShopping(replicas);

  await clientOf(replicas[0]!).call('globex', 'catalog/list');
  const redis = new Redis(REDIS_URL);
  onTestFinished(() => redis.disconnect());
  const { uid } = (await fixture.get('htenant/globex')).metadata;
  expect(await redis.keys(`*${uid}:catalog:products`)).toHaveLength(1);

  // If both replicas fired the job, each period of five seconds would have two reports.
  const times = async (): Promise<number[]> =>
    (await clientOf(replicas[0]!).call('acme', 'reports/latest')).reports.map(({ at }: { at: string }) =>
      Date.parse(at),
    );
  await expect.poll(times, { interval: 2000 }).toHaveLength(10);
  const recorded = await times();
  expect(recorded[0]! - recorded[9]!).toBeGreaterThan(7 * 5000);
}, 600_000);

it('stalls a module whose dependency will not load, and lets it in once that is mended', async () => {
  const sandboxed = { executionMode: 'sandboxed' };
  const stock = (code: string) => aModule('stock', code, sandboxed);
  const WRITES_A_FILE = `export default {
    handle: (action, payload, { files }) => files.write('data/a', 'kept').then(() => files.read('data/a')),
  };`;

  await fixture.apply(
    ...stock('throw new Error("no stock today");'),
    ...aModule('restock', WRITES_A_FILE, { ...sandboxed, requires: ['stock'] }),
  );
  expect(await fixture.stalled('hplugin/stock', 'LoadFailed')).toContain('no stock today');
  await expect
    .poll(async () => (await fixture.conditions('hplugin/restock')).Ready?.message)
    .toContain('restock requires stock');
  await fixture.ready('hgw/main', 'hplugin/reports');

  await fixture.apply(...stock(WRITES_A_FILE));
  await fixture.ready(...EVERYTHING);
  for (const url of await fixture.replicaUrls()) {
    expect(await clientOf(url).call('acme', 'restock/run')).toEqual({ status: 'ok', result: 'kept' });
  }
}, 600_000);
