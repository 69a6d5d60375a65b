// A steady stream of calls runs through each fault, and one call in ten must be blocked.
import { afterEach, beforeAll, expect, it, onTestFinished } from 'vitest';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret } from '../support/objects.ts';
import {
  getJson,
  killContainer,
  OPERATOR_NAMESPACE,
  POSTGRES_ADMIN_URL,
  REDIS_URL,
  type Printed,
} from './harness/index.ts';
import { startComponent, stopComponent } from './harness/index.ts';
import { leaderPod, leaseHolder, onOperator, scaleOperator } from './operator.ts';
import { GATEWAY_PODS, setUpNamespace } from './fixture.ts';
import { steadyCalls } from './traffic.ts';

const fixture = await setUpNamespace('faults');
const { run, get, ready } = fixture;

const EVERYTHING = ['hgw/main', 'hplugin/deny', 'hplugin/limit', 'htenant/acme'];
const denying = (word: string) =>
  aPlugin('deny', { builtin: 'deny_filter', config: { words: ['forbidden', word] } });

beforeAll(async () => {
  await fixture.apply(
    aSecret('urls', { postgres: POSTGRES_ADMIN_URL, redis: REDIS_URL }),
    aGateway({
      replicas: 2,
      upstreams: [fixture.crm.upstream],
      database: { urlFrom: fromSecret('urls', 'postgres') },
      redis: { urlFrom: fromSecret('urls', 'redis') },
    }),
    denying('nothing'),
    aPlugin('limit', {
      builtin: 'rate_limiter',
      config: { backend: 'redis', by_user: '100000/s', fail_mode: 'closed', redis_timeout_ms: 10_000 },
    }),
    aTenant('acme'),
  );
  await ready(...EVERYTHING);
});

afterEach(() => {
  expect(fixture.crm.received).not.toContain('forbidden');
});

/** Gives the calls that failed meanwhile. No call may pass wrongly, and a later change must take effect. */
async function failuresDuring(fault: () => Promise<unknown>) {
  const stopCalling = steadyCalls(await fixture.serviceUrl());
  await fault();

  const word = crypto.randomUUID();
  await fixture.apply(denying(word));
  await ready(...EVERYTHING);
  expect(await fixture.askEveryReplica(word)).toEqual(
    Array(2).fill(expect.stringContaining('Blocked by plugin deny')),
  );

  const { calls, failed, passedWrongly } = await stopCalling();
  expect(passedWrongly).toEqual([]);
  expect(calls).toBeGreaterThan(10);
  return failed;
}

it('fails no call when the leader is killed in the middle of its work, or stops', async () => {
  const failed = await failuresDuring(async () => {
    const [leader, holder] = [await leaderPod(), await leaseHolder()];
    const tenants = Array.from({ length: 60 }, (_, index) =>
      aTenant(`t${index}`, { gatewayRef: { name: 'idle' } }),
    );
    const applying = fixture.apply(aGateway({ replicas: 0 }, 'idle'), denying('midway'), ...tenants);
    await run('wait', '--for=create', '--timeout=60s', 'configmap/idle-gateway-config');
    await killContainer(leader);
    await applying;

    await expect.poll(leaseHolder).not.toBe(holder);
    await expect.poll(async () => (await get('hgw/idle')).status.tenants).toBe(60);
    await run(
      'delete',
      '--wait=false',
      'hgw/idle',
      ...tenants.map(({ metadata }) => `htenant/${metadata.name}`),
    );
    await onOperator('delete', 'pod', (await leaderPod()).metadata.name);
  });

  expect(failed).toEqual([]);
});

it('fails no call when gateway pods are scaled, rolled and deleted', async () => {
  const failed = await failuresDuring(async () => {
    await fixture.patch('hgw/main', { replicas: 3 });
    await ready('hgw/main');
    await fixture.patch('hgw/main', { replicas: 2, env: [{ name: 'LOG_LEVEL', value: 'warn' }] });
    await ready('hgw/main');
    await run('delete', 'pod', (await fixture.pods(GATEWAY_PODS))[0].metadata.name);
    await run('rollout', 'status', 'deployment/main-gateway', '--timeout=180s');
  });

  expect(failed).toEqual([]);
});

it('lets nothing through when a gateway pod is killed', async () => {
  await failuresDuring(async () => {
    const [pod] = await fixture.pods(GATEWAY_PODS);
    await killContainer(pod);
    const container = async () => (await get(`pod/${pod.metadata.name}`)).status.containerStatuses[0];
    await expect.poll(container).toMatchObject({ restartCount: 1, ready: true });
  });
});

it('fails no call while the API server is away for a minute, nor when etcd is compacted under the watches', async () => {
  const etcd = async (path: string, body: object) =>
    (
      await fetch(`http://127.0.0.1:2379/v3/kv/${path}`, { method: 'POST', body: JSON.stringify(body) })
    ).json() as Printed;

  const failed = await failuresDuring(async () => {
    onTestFinished(() => startComponent('kube-apiserver'));
    await stopComponent('kube-apiserver');
    // Moves etcd past every version that a watch could resume from, and then forgets those.
    const { header } = await etcd('put', { key: btoa('/moved-on') });
    expect(await etcd('compaction', { revision: header.revision, physical: true })).not.toHaveProperty(
      'code',
    );

    // The outage is the fault itself, so its length is given.
    const servedBefore = fixture.crm.received.length;
    await new Promise((resolve) => setTimeout(resolve, 60_000));
    expect(fixture.crm.received.length).toBeGreaterThan(servedBefore);
    await startComponent('kube-apiserver');
  });

  expect(failed).toEqual([]);
});

it('refuses calls while Redis restarts, and provisions a Tenant that arrived while PostgreSQL was away', async () => {
  const failed = await failuresDuring(async () => {
    await Promise.all([stopComponent('redis'), stopComponent('postgres')]);
    onTestFinished(async () => {
      await Promise.all([startComponent('redis'), startComponent('postgres')]);
    });
    await fixture.apply(aTenant('late'));
    await expect
      .poll(async () => (await fixture.conditions('htenant/late')).Ready?.message)
      .toContain('ECONNREFUSED');

    await Promise.all([startComponent('redis'), startComponent('postgres')]);
    await ready('htenant/late');
    await expect.poll(() => fixture.askEveryReplica('hello')).toEqual(['hello', 'hello']);
  });

  expect(failed).toContainEqual(expect.stringContaining('BACKEND_UNAVAILABLE'));
});

it('lets nothing through when a bad config is applied and everything is killed', async () => {
  await failuresDuring(async () => {
    await fixture.apply(aPlugin('deny', { builtin: 'deny_filter', config: { wrods: [] } }));
    await fixture.stalled('hplugin/deny', 'InvalidSpec');

    await scaleOperator(2);
    const { items: operators } = await getJson(OPERATOR_NAMESPACE, 'pods');
    await Promise.all([...operators, ...(await fixture.pods(GATEWAY_PODS))].map(killContainer));
    await onOperator('delete', 'pods', '--all');
    await run('delete', 'pods', '--selector', GATEWAY_PODS);
    await run('rollout', 'status', 'deployment/main-gateway', '--timeout=180s');

    const replicasInStatus = async () =>
      (await get('hgw/main')).status.replicas.map(({ name }: Printed) => name);
    await expect
      .poll(replicasInStatus)
      .toEqual((await fixture.pods(GATEWAY_PODS)).map(({ metadata }: Printed) => metadata.name));
    expect(await fixture.askEveryReplica('forbidden')).toEqual(
      Array(2).fill(expect.stringContaining('Blocked by plugin deny')),
    );
  });
});
