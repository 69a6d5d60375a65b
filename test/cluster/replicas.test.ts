// Gateway pods that go on serving while they are cut off from the API server, or the operator is from them.
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { OPS_PORT } from '../../src/manifests/ports.ts';
import { aGateway, aPlugin, aSecret, aTenant, keyOf } from '../support/objects.ts';
import { cutOffPort, kubeconfigOf } from './harness/index.ts';
import { GATEWAY_PODS, setUpNamespace } from './fixture.ts';
import { admits, underTraffic } from './traffic.ts';

const fixture = await setUpNamespace('replicas');
const { run, get, ready, notReady } = fixture;

const USERS = ['ann', 'bob', 'cat'];
const keyFor = (user: string) => `MARKED-key-of-${user}`;

const podNames = () => fixture.podNames(GATEWAY_PODS);
const warnings = async (): Promise<string[]> => (await get('hgw/main')).status.warnings ?? [];

/** The API server remembers a good token for some seconds. This resolves once it has forgotten one used just now. */
async function deleteServiceAccount() {
  const kubeconfig = await kubeconfigOf(fixture.namespace, 'main-gateway');
  const readIndex = () => run('--kubeconfig', kubeconfig, 'get', 'configmap/main-gateway-config');
  await readIndex();
  await run('delete', 'serviceaccount/main-gateway');
  await expect.poll(() => readIndex().catch(String), { interval: 1000 }).toMatch(/Unauthorized|logged in/);
}

/** Resolves once that is published. A pod has to read a shard to learn of it, which a watch that is still open does not do. */
async function suspend(tenant: string) {
  const revision = async () => (await get('hgw/main')).status.revision;
  const before = await revision();
  await fixture.patch(`htenant/${tenant}`, { suspended: true });
  await expect.poll(revision).not.toBe(before);
}

beforeAll(async () => {
  await fixture.apply(
    aSecret('keys', Object.fromEntries(USERS.map((user) => [user, keyFor(user)]))),
    aGateway({ replicas: 2, upstreams: [fixture.crm.upstream] }),
    aPlugin('deny', { builtin: 'deny_filter', config: { words: ['forbidden'] } }),
    ...USERS.map((user) => aTenant(user, { apiKeys: [keyOf(user)] })),
  );
  await ready('hgw/main', 'hplugin/deny', ...USERS.map((user) => `htenant/${user}`));
  await run('wait', '--for=condition=CertificatesReady', '--timeout=120s', 'hgw/main');
});

it('counts a replica that the operator cannot reach as enforcing nothing, though its pod is Ready', async () => {
  const [pod] = await fixture.pods(GATEWAY_PODS);

  const failed = await underTraffic(fixture, async () => {
    const reconnect = await cutOffPort(pod.status.podIP, OPS_PORT);
    onTestFinished(reconnect);

    for (const resource of ['hgw/main', 'hplugin/deny', 'htenant/ann'])
      expect(await notReady(resource, 'Loading')).toContain(
        `does not answer the operator on port ${OPS_PORT}`,
      );
    expect((await get(`pod/${pod.metadata.name}`)).status.containerStatuses).toMatchObject([{ ready: true }]);
    expect(await admits(fixture, keyFor('ann'))).toEqual([true, true]);
    await run('delete', 'htenant/ann');
    await expect.poll(() => admits(fixture, keyFor('ann'))).toEqual([false, false]);

    await reconnect();
    await ready('hgw/main', 'hplugin/deny');
  });

  expect(failed).toEqual([]);
});

it('replaces the pods of a deleted ServiceAccount, and is Ready only once a revocation has arrived', async () => {
  const podsBefore = await podNames();
  expect(await admits(fixture, keyFor('bob'))).toEqual([true, true]);

  const failed = await underTraffic(fixture, async () => {
    await deleteServiceAccount();
    await suspend('bob');

    await ready('hgw/main');
    expect(await admits(fixture, keyFor('bob'))).toEqual([false, false]);
    expect(await podNames()).toEqual(Array(2).fill(expect.not.toBeOneOf(podsBefore)));
    expect(await warnings()).toEqual([]);
  });

  expect(failed).toEqual([]);
});

it('follows the mounted copy and says so, while a paused Gateway keeps pods with dead tokens', async () => {
  const podsBefore = await podNames();
  expect(await admits(fixture, keyFor('cat'))).toEqual([true, true]);
  await run('annotate', 'hgw/main', 'hookgate.dev/paused=true');
  await fixture.askForReconcile('hgw/main', 'paused');

  const failed = await underTraffic(fixture, async () => {
    await deleteServiceAccount();
    await suspend('cat');
    await expect.poll(warnings).toEqual(Array(2).fill(expect.stringContaining('follows the mounted copy')));

    // Any change to a pod makes the kubelet refresh its mounts now, and not within a minute or two.
    await run('annotate', 'pods', ...podsBefore, 'example.com/refresh=now');
    await ready('hgw/main');
    expect(await admits(fixture, keyFor('cat'))).toEqual([false, false]);
    expect(await podNames()).toEqual(podsBefore);

    await run('annotate', 'hgw/main', 'hookgate.dev/paused-');
    await expect.poll(warnings).toEqual([]);
    await ready('hgw/main');
    expect(await podNames()).toEqual(Array(2).fill(expect.not.toBeOneOf(podsBefore)));
  });

  expect(failed).toEqual([]);
});
