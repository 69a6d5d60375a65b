// Known troubles of a cluster that has run for a while. Each `settle` also checks all that oracle.ts asks.
import { describe, expect, it } from 'vitest';
import { Simulation } from './simulation.ts';
import { readyOf } from './controllers.ts';
import { OLD_IMAGE } from './replica.ts';
import { acceptedKeys, loadedEntry, resourceOf, startedProcess, type Draft } from './resources.ts';
import { isState, restore, type Exported } from './restore.ts';

const GUARD = { isWorkload: true, replicas: 2 };

const start = (resources: Record<string, Draft>, image?: string) =>
  new Simulation(1, image).start({ main: { replicas: 2 }, ...resources });
const podsOf = ({ world }: Simulation, deployment: string) =>
  world.kubelet.serving(deployment).map(startedProcess);
const keyCounts = ({ world }: Simulation, name: string) =>
  world.replicas.map(({ config }) => acceptedKeys(config!, name).length);
const entriesOf = ({ world }: Simulation, name: string) =>
  world.replicas.map(({ config }) => loadedEntry(config!, name));
const twice = (fields: object) => [fields, fields];

async function replacePod(cluster: Simulation, deployment: string) {
  cluster.remove('pods', cluster.world.kubelet.serving(deployment)[0]!.pod);
  await cluster.settle();
}

describe('while a rollout is stuck', () => {
  it('a workload pod that restarts keeps the config of its own version', async () => {
    const cluster = await start({ guard: GUARD });
    cluster.edit('guard', { podMark: 2, flaw: 'stuck' });
    await cluster.settle();
    await replacePod(cluster, 'guard-plugin');
    cluster.write('guard', GUARD);
    await cluster.settle();

    expect(cluster.stateOf('guard')).toBe('Ready');
    expect(podsOf(cluster, 'guard-plugin')).toMatchObject(
      twice({ config: { whitelist_patterns: ['word1'] } }),
    );
  });

  it.each([
    ['guard', 'guard-plugin'],
    ['main', 'main-gateway'],
  ])('a pod of %s that restarts keeps no Secret value that was taken back', async (name, deployment) => {
    const sound = { ...GUARD, hasEnvFrom: true };
    const cluster = await start({ [name]: sound });
    cluster.edit(name, { flaw: 'stuck' });
    await cluster.settle();
    cluster.changeSetting(name, 'second');
    await replacePod(cluster, deployment);
    cluster.changeSetting(name, 'first');
    cluster.write(name, sound);
    await cluster.settle();

    expect(cluster.stateOf(name)).toBe('Ready');
    expect(podsOf(cluster, deployment)).toMatchObject(twice({ setting: 'first' }));
  });

  it.each(['guard', 'main'])('the version of %s does not become its last good one', async (name) => {
    const cluster = await start({ [name]: GUARD });
    cluster.edit(name, { mark: 2, flaw: 'stuck' });
    await cluster.settle();
    cluster.edit(name, { flaw: 'invalid' });
    await cluster.settle();

    expect(resourceOf(cluster.world.api, name)!.status.enforcedGeneration).toBe(1);
  });

  it.each(['guard', 'main'])('by an upgrade, a broken edit of %s undoes no earlier edit', async (name) => {
    const cluster = await start({ [name]: GUARD }, OLD_IMAGE);
    await cluster.upgrade({ isStuck: true });
    cluster.edit(name, { mark: 2 });
    await cluster.settle();
    const enforced = entriesOf(cluster, name);
    cluster.edit(name, { flaw: 'invalid' });
    await cluster.settle();

    expect(entriesOf(cluster, name)).toEqual(enforced);
    await cluster.heal();
  });

  it('a workload pod can start again after its config was deleted', async () => {
    const cluster = await start({ guard: GUARD });
    const [config] = cluster.world.api
      .list('configmaps')
      .filter(({ metadata }) => metadata.name.startsWith('guard-'));
    cluster.edit('guard', { podMark: 2, flaw: 'stuck' });
    await cluster.settle();
    cluster.remove('configmaps', config!.metadata.name);
    await replacePod(cluster, 'guard-plugin');

    expect(podsOf(cluster, 'guard-plugin')).toMatchObject(twice({ mark: '1' }));
    await cluster.heal();
  });

  it('adding configFrom leaves what the old pods need', async () => {
    const cluster = await start({ guard: GUARD });
    cluster.edit('guard', { hasConfigFrom: true, flaw: 'stuck' });
    await cluster.settle();
    await replacePod(cluster, 'guard-plugin');

    expect(podsOf(cluster, 'guard-plugin')).toHaveLength(2);
    await cluster.heal();
  });
});

it('does not take an edit of a workload that is scaled to zero for its last good version', async () => {
  const cluster = await start({ guard: { isWorkload: true } });
  cluster.world.api.patch('deployments', 'guard-plugin', { spec: { replicas: 0 } }, 'autoscaler');
  // The oracle would expect it to be Ready meanwhile.
  await cluster.world.settle();
  cluster.edit('guard', { flaw: 'stuck' });
  await cluster.world.settle();
  cluster.edit('guard', { flaw: 'invalid' });
  cluster.world.api.patch('deployments', 'guard-plugin', { spec: { replicas: 1 } }, 'autoscaler');
  await cluster.settle();

  expect(podsOf(cluster, 'guard-plugin')).toMatchObject([{ mark: '1' }]);
});

describe('access is taken away', () => {
  it.each(['configmaps', 'secrets'])('while a newcomer waits for room among the %s', async (plural) => {
    const cluster = await start({ acme: {} });
    cluster.fillQuota(plural);
    cluster.write('beta', {});
    await cluster.settle();
    cluster.edit('acme', { suspended: true });
    await cluster.settle();

    expect(keyCounts(cluster, 'acme')).toEqual([0, 0]);
    expect(cluster.stateOf('acme')).toBe('Ready');
    expect(readyOf(resourceOf(cluster.world.api, 'beta'))).toMatchObject({
      reason: 'Refused',
      message: expect.stringContaining('quota'),
    });
    await cluster.heal();
  });

  it("after the gateway's ServiceAccount was deleted", async () => {
    const cluster = await start({ acme: {} }, OLD_IMAGE);
    cluster.remove('serviceaccounts', 'main-gateway');
    await cluster.settle();
    cluster.delete('acme');
    await cluster.settle();

    expect(keyCounts(cluster, 'acme')).toEqual([0, 0]);
    expect(cluster.stateOf('main')).toBe('Ready');
  });

  it('from old pods that cannot read the newest config', async () => {
    const cluster = await start({ acme: {} }, OLD_IMAGE);
    await cluster.upgrade({ isStuck: true });
    cluster.edit('main', { hasNewerField: true });
    await cluster.settle();
    cluster.edit('acme', { suspended: true });
    cluster.edit('main', { users: ['ann'] });
    await cluster.settle();

    expect(keyCounts(cluster, 'acme')).toEqual([0, 0]);
    expect(keyCounts(cluster, 'main')).toEqual([1, 1]);
    await cluster.heal();
  });
});

describe('a restore keeps the key and a stalled guardrail', () => {
  const isGateway = ({ plural }: Exported) => plural === 'gateways';
  const isPlugin = ({ plural }: Exported) => plural === 'plugins';
  const orders = [
    ['the Gateway comes before its Plugins', [isState, isGateway, isPlugin]],
    ['the Gateway comes before its Secrets', [isPlugin, isGateway, isState]],
    ['the Gateway comes last', [isState, isPlugin, isGateway]],
  ] as const;

  describe.each([false, true])('with owner references kept: %s', (keepsOwners) => {
    it.each(orders)('when %s', async (_when, groups) => {
      const cluster = await start({ pii: { mark: 7 }, guard: GUARD, acme: {} });
      cluster.edit('pii', { mark: 8, flaw: 'invalid' });
      await cluster.settle();
      const rankOf = (object: Exported) => groups.findIndex((isIn) => isIn(object));

      await restore(cluster, {
        isWhole: keepsOwners,
        keepsOwners,
        order: (objects) => objects.toSorted((a, b) => rankOf(a) - rankOf(b)),
        gapMs: (object) => (rankOf(object) < 0 ? 0 : 5000),
      });

      expect(entriesOf(cluster, 'pii')).toMatchObject(twice({ priority: 7 }));
      await cluster.heal();
    });
  });
});

it('removes a field from a restored Deployment when its resource no longer has it', async () => {
  const cluster = await start({});
  cluster.edit('main', { flaw: 'stuck' });
  await cluster.settle();
  const rankOf = ({ plural }: Exported) => Number(plural === 'gateways');
  await restore(cluster, {
    isWhole: true,
    keepsOwners: false,
    order: (objects) => objects.toSorted((a, b) => rankOf(a) - rankOf(b)),
    gapMs: () => 0,
  });

  cluster.write('main', { replicas: 2 });
  await cluster.settle();

  expect(cluster.stateOf('main')).toBe('Ready');
});

it('deletes the Secrets of restored Certificates along with their Gateway', async () => {
  const cluster = await start({});
  const rankOf = ({ plural }: Exported) => ['certificates', 'secrets', 'gateways'].indexOf(plural);
  await restore(cluster, {
    isWhole: true,
    keepsOwners: false,
    order: (objects) => objects.toSorted((a, b) => rankOf(a) - rankOf(b)),
    gapMs: () => 500,
  });

  await cluster.deleteAll();

  expect(cluster.world.api.get('secrets', 'main-gateway-ca-1')).toBeUndefined();
});

it("deletes the copy of a Gateway's Secret values once no pod or last good version needs it", async () => {
  const cluster = await start({ main: { hasEnvFrom: true } });
  const copies = () =>
    cluster.world.api.list('secrets').filter(({ metadata }) => /-env-/.test(metadata.name));
  expect(copies()).toHaveLength(1);

  cluster.edit('main', { hasEnvFrom: false });
  await cluster.settle();

  expect(copies()).toEqual([]);
});

describe('status is true', () => {
  it('while a policy denies a delete', async () => {
    const cluster = await start({ guard: GUARD, acme: {} });
    cluster.deny({ verbs: ['delete'], plurals: ['configmaps', 'secrets'] });
    cluster.delete('acme');
    await cluster.settle();
    cluster.edit('guard', { podMark: 2 });
    cluster.write('beta', {});
    await cluster.settle();

    expect(podsOf(cluster, 'guard-plugin')).toMatchObject(twice({ mark: '2' }));
    expect(cluster.stateOf('beta')).toBe('Ready');
    await cluster.heal();
  });

  it('while a last good version cannot be stored', async () => {
    const cluster = await start({});
    cluster.fillQuota('secrets');
    cluster.write('pii', {});
    await cluster.settle();

    expect(cluster.stateOf('pii')).toBe('Refused');
    await cluster.heal();
  });

  it("when a replica's ops port stops answering", async () => {
    const cluster = await start({ pii: {} });
    cluster.world.replicas[0]!.isSilent = true;
    await cluster.settle();

    expect(cluster.stateOf('pii')).toBe('Loading');
    await cluster.heal();
  });

  it('when the Secret of a paused workload changes', async () => {
    const cluster = await start({ guard: { ...GUARD, hasConfigFrom: true } });
    cluster.pause('guard', true);
    await cluster.settle();
    cluster.changeSetting('guard', 'second');
    await cluster.settle();

    expect(cluster.stateOf('guard')).toBe('Paused');
    await cluster.heal();
  });

  it.each(['main-gateway', 'guard-plugin'])('while an autoscaler scales up %s', async (deployment) => {
    const cluster = await start({ main: {}, guard: { isWorkload: true } });

    await cluster.scaleUp(deployment);

    expect(podsOf(cluster, deployment)).toHaveLength(2);
    expect([cluster.stateOf('main'), cluster.stateOf('guard')]).toEqual(['Ready', 'Ready']);
  });
});
