import { randomUUID } from 'node:crypto';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import type { JobRun, ManifestJob } from '../../src/services/contract.ts';
import { compileYaml } from '../support/manifests.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, yamlOf } from '../support/objects.ts';
import { hasRedis, startRedis, type TestRedis } from '../support/redis.ts';
import { BOTH, startReplica } from './support.ts';

let redis: TestRedis | undefined;
beforeAll(async () => {
  if (hasRedis()) redis = await startRedis();
});
afterAll(() => redis?.stop());
afterEach(() => vi.useRealTimers());

const HOUR_MS = 3_600_000;
const hourly = { name: 'report', action: 'report', cron: '0 * * * *' };

function replicaOn(
  backend: string,
  { tenancy = {}, tenants = BOTH as object[], key = randomUUID() as string } = {},
) {
  const extras = [aSecret('redis', { url: redis?.url ?? '' })];
  const spec = { tenancy, redis: backend === 'Redis' ? { urlFrom: fromSecret('redis', 'url') } : undefined };
  const replica = startReplica(spec, [...extras, ...tenants], key);
  const runs: JobRun[] = [];
  let manifestJobs: ManifestJob[] = [];
  const host = () => replica.services().hostJobs({ manifestJobs, run: async (run) => runs.push(run) });
  return {
    ...replica,
    runs,
    host(...jobs: ManifestJob[]) {
      manifestJobs = jobs;
      host();
    },
    async reload(next: object[]) {
      await replica.reload([...extras, ...next]);
      host();
    },
  };
}

/** The calendar and the runner's ticks are the test's to move. Sockets go on as usual. */
function takeClock() {
  vi.useFakeTimers({
    toFake: ['Date', 'setInterval', 'clearInterval'],
    now: new Date('2026-03-01T10:30:00Z'),
  });
}

async function tickUntil(condition: () => boolean | Promise<boolean>) {
  do {
    vi.advanceTimersByTime(500);
    await new Promise((resolve) => setTimeout(resolve, 5));
  } while (!(await condition()));
}

const tenantsOf = (runs: JobRun[]) => runs.map(({ tenant }) => `${tenant}`).toSorted();

describe.each(['memory', ...(hasRedis() ? ['Redis'] : [])])('in %s', (backend) => {
  it('keeps cached values apart by tenant and plugin, whatever the keys and patterns', async () => {
    const replica = replicaOn(backend);
    const mine = replica.of('acme').cache;
    const others = [
      replica.of('globex'),
      replica.of('acme', 'shop:a'),
      replica.of('acme', 'sho*'),
      replica.of(undefined),
    ];
    for (const key of ['a:b', 'a?', '[a]\\', '__proto__']) await mine.set(key, { key });

    for (const { cache } of others) {
      expect([await cache.get('a:b'), await cache.get('b'), await cache.keys(), await cache.clear()]).toEqual(
        [null, null, [], 0],
      );
    }
    await replica.reload(BOTH);
    expect(await mine.get('__proto__')).toEqual({ key: '__proto__' });
    expect([await mine.keys('a?'), await mine.keys('[a]\\*'), await mine.keys('*:*')]).toEqual([
      ['a?'],
      ['[a]\\'],
      ['a:b'],
    ]);
    expect([await mine.clear('a*'), await mine.delete('a?'), await mine.delete('__proto__')]).toEqual([
      2,
      false,
      true,
    ]);
  });

  it('counts atomically, expires values, and refuses what it cannot keep', async () => {
    const { cache } = replicaOn(backend).of('acme');
    await cache.set('lasting', null, 0);
    await cache.set('brief', 1, 0.01);
    await cache.increment('brief-count', 1, 0.01);

    const counts = await Promise.all([1, 2, 3].map(() => cache.increment('count', 2)));

    expect([counts, await cache.get('count')]).toEqual([[2, 4, 6], 6]);
    await expect.poll(() => cache.keys()).toEqual(['count', 'lasting']);
    expect(await cache.exists('lasting')).toBe(true);
    await expect(cache.increment('lasting')).rejects.toMatchObject({ code: 'invalid' });
    await expect(cache.increment('count', Number.MAX_SAFE_INTEGER)).rejects.toMatchObject({
      code: 'invalid',
    });
    await expect(cache.set('key', undefined)).rejects.toMatchObject({ code: 'invalid' });
    await expect(cache.set('key', 'x'.repeat(300_000))).rejects.toMatchObject({ code: 'limit' });
  });

  it('shares keys and jobs among tenants when told to', async () => {
    const replica = replicaOn(backend, { tenancy: { isolateCache: false, isolateScheduler: false } });
    await replica.of('acme').cache.set('rate', 7);
    await replica.of('acme').scheduler.add(hourly);

    expect(await replica.of('globex').cache.get('rate')).toBe(7);
    expect(await replica.of('globex').scheduler.jobs()).toMatchObject([hourly]);
    expect(await replica.of('globex', 'other').cache.get('rate')).toBeNull();
  });

  it("lists, pauses and removes only the tenant's own jobs", async () => {
    takeClock();
    const replica = replicaOn(backend);
    const [{ scheduler }, other] = [replica.of('acme'), replica.of('globex').scheduler];
    const often = { name: 'often', action: 'poll', everySeconds: 90 };

    expect(await scheduler.add(hourly)).toEqual({ ...hourly, nextRun: '2026-03-01T11:00:00.000Z' });
    await scheduler.add(often);
    vi.advanceTimersByTime(10_000);
    expect(await scheduler.add(often)).toMatchObject({ nextRun: '2026-03-01T10:31:30.000Z' });
    expect([await other.jobs(), await other.pause('often'), await other.remove('report')]).toEqual([
      [],
      false,
      false,
    ]);
    await Promise.all([scheduler.pause('often'), scheduler.remove('report')]);
    expect(await scheduler.jobs()).toEqual([{ ...often, nextRun: null }]);
    await scheduler.resume('often');
    expect(await scheduler.jobs()).toMatchObject([{ nextRun: '2026-03-01T10:31:40.000Z' }]);

    await expect(scheduler.add({ ...hourly, cron: '0 0 30 2 *' })).rejects.toThrow(
      'job.cron: This time never comes.',
    );
    for (let count = 0; count < 100; count++) await other.add({ ...often, name: `${count}` });
    await expect(other.add(often)).rejects.toMatchObject({ code: 'limit' });
  });

  it('fires a job as its tenant after a reload, once for all missed times, and not for one suspended or deleted', async () => {
    takeClock();
    const replica = replicaOn(backend, { tenants: [...BOTH, aTenant('gone')] });
    for (const tenant of ['globex', 'gone', 'acme'])
      await replica.of(tenant).scheduler.add({ ...hourly, payload: { tenant } });
    await replica.reload([aTenant('acme'), aTenant('globex', { suspended: true })]);

    vi.setSystemTime(Date.now() + 5 * HOUR_MS);
    await tickUntil(() => replica.runs.length > 0);
    await replica.reload([...BOTH, aTenant('gone')]);

    expect(replica.runs).toEqual([
      { tenant: 'acme', plugin: 'shop', job: { ...hourly, payload: { tenant: 'acme' } } },
    ]);
    expect(await replica.of('globex').scheduler.jobs()).toMatchObject([
      { nextRun: '2026-03-01T16:00:00.000Z' },
    ]);
    expect(await replica.of('gone').scheduler.jobs()).toEqual([]);
  });

  it.each([
    [true, ['acme', 'globex']],
    [false, ['undefined']],
  ])("fires a manifest's job with isolateScheduler %s for %j", async (isolateScheduler, expected) => {
    takeClock();
    const tenants = [...BOTH, aTenant('idle', { suspended: true })];
    const replica = replicaOn(backend, { tenancy: { isolateScheduler }, tenants });
    replica.host({ plugin: 'shop', job: hourly });

    vi.advanceTimersByTime(500);
    vi.setSystemTime(Date.now() + HOUR_MS);
    await tickUntil(() => replica.runs.length >= expected.length);

    expect(tenantsOf(replica.runs)).toEqual(expected);
  });
});

describe.skipIf(!hasRedis())('with Redis', () => {
  it('fires each time once across replicas, also those that start after the job was added', async () => {
    takeClock();
    const key = randomUUID();
    const earlier = replicaOn('Redis', { key });
    await earlier.of('acme').scheduler.add({ ...hourly, name: 'added' });
    await earlier.services().retire();
    const replicas = [1, 2, 3].map(() => replicaOn('Redis', { key }));
    const runs = () => replicas.flatMap((replica) => replica.runs);
    const leases = async () => (await redis!.client.keys('*:running:*')).length;

    for (const [round, time] of ['11:00:10', '12:00:00', '13:00:00'].entries()) {
      vi.setSystemTime(new Date(`2026-03-01T${time}Z`));
      for (const replica of replicas) replica.host({ plugin: 'shop', job: hourly });
      await tickUntil(async () => runs().length >= 3 * (round + 1) && (await leases()) === 0);
    }

    expect(tenantsOf(runs())).toEqual([...Array(6).fill('acme'), ...Array(3).fill('globex')]);
    expect(await replicaOn('Redis').of('acme').scheduler.jobs()).toEqual([]);
  });

  it('says that Redis is away, and makes up for a time once it is back', async () => {
    takeClock();
    const replica = replicaOn('Redis');
    const { cache } = replica.of('acme');
    await cache.set('key', 1);
    await redis!.kill();
    await expect(cache.get('key')).rejects.toMatchObject({ code: 'unavailable' });

    vi.setSystemTime(new Date('2026-03-01T11:00:00Z'));
    replica.host({ plugin: 'shop', tenant: 'acme', job: hourly });
    vi.advanceTimersByTime(500);
    await redis!.restart();
    while (!(await cache.keys().catch(() => false))) await new Promise((resolve) => setTimeout(resolve, 20));
    await tickUntil(() => replica.runs.length > 0);

    expect(tenantsOf(replica.runs)).toEqual(['acme']);
  });
});

it("pushes out only a tenant's own cached values when it fills its memory", async () => {
  const replica = replicaOn('memory');
  await replica.of('globex').cache.set('kept', 1);

  for (let count = 0; count < 400; count++)
    await replica.of('acme').cache.set(`${count}`, 'x'.repeat(100_000));

  expect(await replica.of('acme').cache.keys()).toHaveLength(20);
  expect(await replica.of('globex').cache.get('kept')).toBe(1);
});

it.each([
  [{ replicas: 2 }, { schedules: [hourly] }, 1],
  [{ replicas: 2 }, { permissions: ['service:cache:*'] }, 1],
  [{ replicas: 2 }, { permissions: ['service:db:*'] }, 0],
  [{ replicas: 1 }, { schedules: [hourly] }, 0],
  [{ replicas: 2, redis: { urlFrom: fromSecret('redis', 'url') } }, { schedules: [hourly] }, 0],
])('warns of state that replicas cannot share: with %j and %j, %i times', (gateway, module, count) => {
  const code = {
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: { name: 'code' },
    data: { 'main.js': 'export default {}' },
  };
  const plugin = aPlugin('shop', { module: { configMapRef: { name: 'code' }, ...module } });

  const { errors, warnings } = compileYaml(
    yamlOf(aGateway(gateway), aSecret('redis', { url: 'redis://redis' }), code, plugin),
  );

  expect(errors).toEqual([]);
  expect(warnings).toEqual(Array(count).fill(expect.stringContaining("Set the Gateway's redis")));
});

describe('events', () => {
  it('reach the host with their source and tenant stamped, also after a reload', async () => {
    const replica = replicaOn('memory');
    const stop = replica.services().listen((event) => event);
    replica.services().listen(() => Promise.reject(new Error('private')));
    await replica.reload(BOTH);
    const emit = () => replica.of('acme').events.emit('order.placed', { id: 1 });

    expect(await emit()).toEqual([{ name: 'order.placed', data: { id: 1 }, source: 'shop', tenant: 'acme' }]);
    stop();
    expect(await emit()).toEqual([]);
    expect(JSON.stringify(replica.logs)).not.toContain('private');
  });

  it('end a handler that emits its own event', async () => {
    const replica = replicaOn('memory');
    const { events } = replica.of('acme');
    let calls = 0;
    replica.services().listen(() => events.emit('ping').then(() => calls++));

    await events.emit('ping');

    expect(calls).toBe(255);
  });
});
