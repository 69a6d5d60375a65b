// What pods run while a rollout is stuck, paused or scaled. The tests share one Gateway, and each goes on from the last.
import { beforeAll, expect, it } from 'vitest';
import { aGateway, aPlugin, aSecret, fromSecret } from '../support/objects.ts';
import { killContainer, kubectl, type Printed } from './harness/index.ts';
import { GATEWAY_PODS, moderationImage, setUpNamespace } from './fixture.ts';
import { underTraffic } from './traffic.ts';

const fixture = await setUpNamespace('rollouts');
const { run, get, ready, stalled, notReady, lastGoodGeneration } = fixture;

const PLUGIN = 'hplugin/moderation';
const PLUGIN_PODS = 'app.kubernetes.io/instance=moderation-plugin';
const NO_IMAGE = { image: 'localhost/Not-A-Name' };
const WORDS = { words: ['forbidden'] };

const image = await moderationImage();
const env = [{ name: 'TOKEN', valueFrom: fromSecret('token', 'value') }];
const moderation = (settings: object, workload: object = {}) =>
  aPlugin('moderation', {
    workload: { image, env, replicas: 2, ...workload },
    hooks: ['tool_pre_invoke'],
    ...settings,
  });
const withConfigFrom = (workload: object) =>
  moderation(
    { config: WORDS, configFrom: [{ key: 'licence', ...fromSecret('licence', 'value') }] },
    workload,
  );

const isReady = (pod: Printed) =>
  pod.status.conditions?.some(({ type, status }: Printed) => type === 'Ready' && status === 'True');
const servingPods = async () => (await fixture.pods(PLUGIN_PODS)).filter(isReady);
const serverOf = (pod: Printed) =>
  pod.status.containerStatuses.find(({ name }: Printed) => name === 'plugin');
const generationOf = async (resource: string) => (await get(resource)).metadata.generation;
const podData = async () =>
  (await fixture.names('configmaps,secrets')).filter((name) => /plugin-(config|env)/.test(name));

/** The config and the variable that each serving pod's server was started with. */
async function whatPodsRun() {
  const script =
    'JSON.stringify({ ...JSON.parse(process.env.HOOKGATE_PLUGIN_CONFIG), token: process.env.TOKEN })';
  const read = async ({ metadata }: Printed) =>
    JSON.parse(await run('exec', metadata.name, '--container=plugin', '--', 'node', '-p', script));
  return Promise.all((await servingPods()).map(read));
}

/** One pod's server crashes and the other pod is deleted, so every later call meets a server that has started anew. */
async function restartOldPods() {
  const [crashing, deleted] = await servingPods();
  const { restartCount } = serverOf(crashing);
  await killContainer({ status: { containerStatuses: [serverOf(crashing)] } });
  await run('delete', '--wait=false', `pod/${deleted.metadata.name}`);
  await expect
    .poll(async () => serverOf(await get(`pod/${crashing.metadata.name}`)))
    .toMatchObject({ restartCount: restartCount + 1, ready: true });
  await expect.poll(servingPods).toHaveLength(2);
}

/** Every state that the resource has had since `earlier`, as the API server's watch replays them. */
async function statesSince({ apiVersion, kind, metadata }: Printed): Promise<Printed[]> {
  const path = `/apis/${apiVersion}/namespaces/${metadata.namespace}/${kind.toLowerCase()}s`;
  const query = `watch=true&timeoutSeconds=1&resourceVersion=${metadata.resourceVersion}`;
  const events = await kubectl([
    'get',
    '--raw',
    `${path}?${query}&fieldSelector=metadata.name=${metadata.name}`,
  ]);
  return events
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line).object);
}

beforeAll(async () => {
  await fixture.apply(
    aSecret('token', { value: 'MARKED-first' }),
    aGateway({ upstreams: [fixture.crm.upstream] }),
    moderation({ config: WORDS }, { replicas: undefined }),
  );
  await ready(PLUGIN);
  await ready('hgw/main');
});

it('stays Ready while an autoscaler adds pods to a gateway and a workload', async () => {
  const before = [await get('hgw/main'), await get(PLUGIN)];

  const failed = await underTraffic(fixture, async () => {
    // This cluster has no metrics, but an HPA needs none to reach its minimum.
    for (const name of ['main-gateway', 'moderation-plugin'])
      await run('autoscale', 'deployment', name, '--min=2', '--max=3');
    await expect.poll(servingPods).toHaveLength(2);
    await run('rollout', 'status', 'deployment/main-gateway', '--timeout=120s');
    await expect.poll(async () => (await get('hgw/main')).status.servingReplicas).toBe(2);
  });
  await run('delete', 'hpa', '--all');

  const states = (await Promise.all(before.map(statesSince))).flat();
  expect(states.map(({ status }) => status.servingReplicas)).toContain(2);
  expect(states.filter((state) => !isReady(state)).map(({ status }) => status.conditions[0])).toEqual([]);
  expect(failed).toEqual([]);
});

it('keeps the words of old pods that restart during a stuck edit, and after its revert', async () => {
  await fixture.apply(moderation({ config: WORDS }));
  await ready(PLUGIN);
  const [good, dataBefore] = [await generationOf(PLUGIN), await podData()];

  await underTraffic(fixture, async () => {
    await fixture.apply(moderation({ config: { wrods: ['forbidden'] } }, NO_IMAGE));
    await stalled(PLUGIN, 'ImagePullFailed');
    await restartOldPods();
    const whileStuck = [
      (await get(PLUGIN)).status.enforcedGeneration,
      await lastGoodGeneration('Plugin', 'moderation'),
    ];

    await fixture.apply(moderation({ config: WORDS }));
    await ready(PLUGIN);

    expect(await whatPodsRun()).toEqual(Array(2).fill({ ...WORDS, token: 'MARKED-first' }));
    expect(whileStuck).toEqual([good, good]);
    await expect.poll(podData).toEqual(dataBefore);
  });
});

it("keeps what old pods start from when configFrom is added and env's Secret changes, and prunes it after them", async () => {
  const dataBefore = await podData();
  expect(dataBefore).toHaveLength(2);

  await underTraffic(fixture, async () => {
    await fixture.apply(aSecret('licence', { value: 'MARKED-old' }), withConfigFrom(NO_IMAGE));
    await stalled(PLUGIN, 'ImagePullFailed');
    await fixture.apply(aSecret('token', { value: 'MARKED-second' }));
    await restartOldPods();
    expect(await whatPodsRun()).toEqual(Array(2).fill({ ...WORDS, token: 'MARKED-first' }));

    await fixture.apply(withConfigFrom({ replicas: 1 }));
    await ready(PLUGIN);
    expect(await whatPodsRun()).toEqual([{ ...WORDS, licence: 'MARKED-old', token: 'MARKED-second' }]);
    await expect.poll(podData).toEqual(Array(2).fill(expect.not.toBeOneOf(dataBefore)));
  });
});

it('is not Ready while a paused workload lacks a changed Secret value', async () => {
  const failed = await underTraffic(fixture, async () => {
    await run('annotate', PLUGIN, 'hookgate.dev/paused=true');
    await fixture.askForReconcile(PLUGIN, 'paused');
    await fixture.apply(aSecret('licence', { value: 'MARKED-new' }));
    await notReady(PLUGIN, 'Paused');
    expect(await whatPodsRun()).toMatchObject([{ licence: 'MARKED-old' }]);

    await run('annotate', PLUGIN, 'hookgate.dev/paused-');
    await ready(PLUGIN);
    expect(await whatPodsRun()).toMatchObject([{ licence: 'MARKED-new' }]);
  });

  expect(failed).toEqual([]);
});

it('does not take a Gateway spec whose pods never start for the last good one', async () => {
  const good = await generationOf('hgw/main');
  const podNames = () => fixture.podNames(GATEWAY_PODS);
  const podsBefore = await podNames();

  const failed = await underTraffic(fixture, async () => {
    await fixture.patch('hgw/main', { nodeSelector: { absent: 'true' } });
    await notReady('hgw/main', 'Unschedulable');
    // The old pods have loaded its config by the time that a later edit is Ready.
    await fixture.apply(aPlugin('later', { builtin: 'deny_filter', config: { words: ['sloe'] } }));
    await ready('hplugin/later');
    expect(await lastGoodGeneration('Gateway', 'main')).toBe(good);

    await fixture.patch('hgw/main', { env: [{ name: 'TOKEN', valueFrom: fromSecret('absent', 'value') }] });
    expect(await notReady('hgw/main', 'SecretNotFound')).toContain(`Generation ${good} stays in force`);
    await expect.poll(podNames).toEqual(podsBefore);
  });

  expect(failed).toEqual([]);
});
