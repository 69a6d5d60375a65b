// examples/shop on two replicas, with the cluster's PostgreSQL and Redis.
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { aModule, clientOf } from '../support/modules.ts';
import { aSecret } from '../support/objects.ts';
import { goShopping } from '../support/shop.ts';
import { POSTGRES_ADMIN_URL, REDIS_URL } from './harness/index.ts';
import { setScene } from './scene.ts';

const scene = await setScene('shop');
const EVERYTHING = ['hgw,hplugin,htenant', '--all'];

it('runs the shop for two tenants, and its job once for each', async () => {
  await scene.apply(
    aSecret('shop-servers', { postgres: POSTGRES_ADMIN_URL, redis: REDIS_URL }),
    aSecret('shop-keys', { acme: 'acme-key', globex: 'globex-key' }),
    aSecret('shop-admin', { key: 'admin-key' }),
  );
  await scene.run('apply', '--kustomize', 'examples/shop');
  await scene.ready(...EVERYTHING);
  const replicas = await scene.replicaUrls();
  expect(replicas).toHaveLength(2);

  await goShopping(replicas);

  await clientOf(replicas[0]!).call('globex', 'catalog/list');
  const redis = new Redis(REDIS_URL);
  onTestFinished(() => redis.disconnect());
  const { uid } = (await scene.get('htenant/globex')).metadata;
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

  await scene.apply(
    ...stock('throw new Error("no stock today");'),
    ...aModule('restock', WRITES_A_FILE, { ...sandboxed, requires: ['stock'] }),
  );
  expect(await scene.stalled('hplugin/stock', 'LoadFailed')).toContain('no stock today');
  await expect
    .poll(async () => (await scene.conditions('hplugin/restock')).Ready?.message)
    .toContain('restock requires stock');
  await scene.ready('hgw/main', 'hplugin/reports');

  await scene.apply(...stock(WRITES_A_FILE));
  await scene.ready(...EVERYTHING);
  for (const url of await scene.replicaUrls()) {
    expect(await clientOf(url).call('acme', 'restock/run')).toEqual({ status: 'ok', result: 'kept' });
  }
}, 600_000);
