import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { KubeClient } from '../../src/kube/client.ts';
import { loadCredentials } from '../../src/kube/credentials.ts';
import { EventRecorder } from '../../src/kube/events.ts';
import { LeaderElection } from '../../src/kube/leader-election.ts';
import * as kinds from '../../src/kube/objects.ts';
import { Reflector } from '../../src/kube/reflector.ts';
import type { Selection } from '../../src/kube/wire.ts';
import {
  apply,
  deleteNamespace,
  freshNamespace,
  getJson,
  installCertManager,
  KUBECONFIG,
  kubeconfigOf,
  kubectl,
  removeCertManager,
  startComponent,
  stopComponent,
} from './harness/index.ts';
import { installRouteCrd } from './route-crd.ts';

const { CONFIG_MAP, EVENT, ISSUER, LEASE, NETWORK_POLICY, SECRET } = kinds;

const connect = async (path: string) => new KubeClient(await loadCredentials(path), { fieldManager: 'test' });

let client: KubeClient;
let namespace: string;
beforeAll(async () => {
  client = await connect(KUBECONFIG);
});
afterAll(() => client.close());
beforeEach(async () => {
  namespace = await freshNamespace('kube');
  return () => deleteNamespace(namespace);
});

const named = (name: string) => ({ namespace, name });
const configMap = (name: string, data = {}, labels = {}) => ({ metadata: { ...named(name), labels }, data });

async function reflect(type: kinds.ResourceType, selection: Selection = {}, through = client) {
  const reflector = new Reflector(through, type, { namespace, ...selection, onError: () => {} });
  reflector.start();
  onTestFinished(() => reflector.stop());
  await reflector.synced;
  return reflector;
}

describe('the client', () => {
  it('knows the path of each kind', async () => {
    await installRouteCrd();
    // Discovery follows a moment after.
    await expect.poll(() => kubectl(['api-versions'])).toContain(kinds.HTTP_ROUTE.apiVersion);

    for (const type of Object.values(kinds).filter((value) => 'plural' in value)) {
      const root = type.apiVersion === 'v1' ? '/api' : '/apis';
      const { resources } = JSON.parse(await kubectl(['get', '--raw', `${root}/${type.apiVersion}`]));

      expect(resources).toContainEqual(expect.objectContaining({ name: type.plural, kind: type.kind }));
      await expect(client.list(type, { namespace })).resolves.toHaveProperty('items');
    }
  });

  it('applies wire names unchanged', async () => {
    const ingress = [{ from: [{ podSelector: { matchLabels: { app: 'gateway' } } }] }];

    await client.apply(NETWORK_POLICY, { metadata: named('guard'), spec: { podSelector: {}, ingress } });

    expect((await getJson(namespace, 'networkpolicy/guard')).spec.ingress).toEqual(ingress);
  });

  it('takes over the fields of a restored object, so that it can drop them', async () => {
    const labels = { app: 'restored' };
    const deployment = (env?: object[]) => ({
      metadata: named('restored'),
      spec: {
        replicas: 0,
        selector: { matchLabels: labels },
        template: { metadata: { labels }, spec: { containers: [{ name: 'main', image: 'none', env }] } },
      },
    });
    const service = (ports: object[]) => ({ metadata: named('restored'), spec: { ports } });
    const ports = [80, 443].map((port) => ({ name: `port-${port}`, port }));
    const restored = [
      { ...deployment([{ name: 'OLD', value: 'old' }]), apiVersion: 'apps/v1', kind: 'Deployment' },
      { ...service(ports), apiVersion: 'v1', kind: 'Service' },
    ];
    await kubectl(
      ['apply', '--filename=-'],
      JSON.stringify({ apiVersion: 'v1', kind: 'List', items: restored }),
    );
    const { clusterIP } = (await getJson(namespace, 'service/restored')).spec;

    for (const type of [kinds.DEPLOYMENT, kinds.SERVICE]) {
      // The Deployment's controller may write in between.
      await expect.poll(() => client.takeOverFields(type, named('restored'))).toBeDefined();
      expect(await client.takeOverFields(type, named('restored'))).toBeUndefined();
    }
    await client.apply(kinds.DEPLOYMENT, deployment());
    await client.apply(kinds.SERVICE, service(ports.slice(0, 1)));

    const [container] = (await getJson(namespace, 'deployment/restored')).spec.template.spec.containers;
    expect(container).not.toHaveProperty('env');
    expect((await getJson(namespace, 'service/restored')).spec).toMatchObject({
      clusterIP,
      ports: [{ port: 80 }],
    });
  });

  it("takes back an edited field, drops an omitted one, and leaves another's alone", async () => {
    await client.apply(CONFIG_MAP, configMap('a', { edited: 'ours', omitted: 'ours' }));
    const patch = JSON.stringify({ data: { edited: 'theirs', added: 'theirs' } });
    await kubectl(['patch', '--namespace', namespace, 'configmap/a', '--patch', patch]);

    const applied = await client.apply(CONFIG_MAP, configMap('a', { edited: 'ours' }));

    expect(applied.data).toEqual({ edited: 'ours', added: 'theirs' });
  });

  it('writes status alone, and never to a successor', async () => {
    const spec = { ports: [{ port: 80 }] };
    const service = await client.create(kinds.SERVICE, { metadata: named('a'), spec });
    const condition = {
      type: 'Seen',
      status: 'True',
      reason: 'Seen',
      message: '',
      lastTransitionTime: '2026-01-01T00:00:00Z',
    };
    const status = { conditions: [condition] };

    expect(await client.applyStatus(kinds.SERVICE, service.metadata, status)).toMatchObject({ spec, status });
    const cleared = await client.mergePatch(
      kinds.SERVICE,
      named('a'),
      { status: { conditions: null } },
      'status',
    );
    expect(cleared.status).not.toHaveProperty('conditions');

    await client.delete(kinds.SERVICE, service.metadata);
    await client.create(kinds.SERVICE, { metadata: named('a'), spec });
    await expect(client.applyStatus(kinds.SERVICE, service.metadata, status)).rejects.toThrow(/uid/i);
  });

  it('refuses to replace what has changed since it was read', async () => {
    const read = await client.create(CONFIG_MAP, configMap('a'));
    await client.replace(CONFIG_MAP, { ...read, data: { by: 'first' } });

    const second = client.replace(CONFIG_MAP, { ...read, data: { by: 'second' } });

    await expect(second).rejects.toMatchObject({ statusCode: 409, reason: 'Conflict' });
  });

  it('deletes what it was shown, and not a successor of the same name', async () => {
    const { metadata } = await client.create(CONFIG_MAP, configMap('a'));
    await client.delete(CONFIG_MAP, metadata);
    await client.delete(CONFIG_MAP, metadata);
    expect(await client.get(CONFIG_MAP, metadata)).toBeUndefined();

    const successor = await client.create(CONFIG_MAP, configMap('a'));
    await client.delete(CONFIG_MAP, metadata);

    expect(await client.get(CONFIG_MAP, metadata)).toEqual(successor);
  });

  it('lists more than a page', async () => {
    for (let index = 0; index < 501; index++) await client.create(SECRET, { metadata: named(`s${index}`) });

    const { items } = await client.list(SECRET, { namespace, metadataOnly: true });

    expect(new Set(items.map(({ metadata }) => metadata.name)).size).toBe(501);
  });
});

describe('a reflector', () => {
  it('follows the objects that have a label', async () => {
    await client.apply(CONFIG_MAP, configMap('listed', {}, { ours: 'yes' }));
    const reflector = await reflect(CONFIG_MAP, { labelSelector: 'ours=yes' });
    expect(reflector.list()).toMatchObject([
      { apiVersion: 'v1', kind: 'ConfigMap', metadata: named('listed') },
    ]);

    await client.apply(CONFIG_MAP, configMap('stranger'));
    await client.apply(CONFIG_MAP, configMap('listed'));
    await client.apply(CONFIG_MAP, configMap('watched', { a: 'b' }, { ours: 'yes' }));

    await expect
      .poll(() => reflector.list())
      .toMatchObject([{ metadata: named('watched'), data: { a: 'b' } }]);
    expect(reflector.get(named('watched'))?.metadata).not.toHaveProperty('managedFields');
  });

  it("holds nothing of a Secret's contents when asked for metadata", async () => {
    const secret = (name: string) => ({
      apiVersion: 'v1',
      kind: 'Secret',
      metadata: named(name),
      stringData: { key: 'hunter2' },
    });
    await apply(secret('listed'));
    const reflector = await reflect(SECRET, { metadataOnly: true });

    await apply(secret('watched'));

    await expect.poll(() => reflector.list()).toMatchObject([{ kind: 'Secret' }, { kind: 'Secret' }]);
    expect(JSON.stringify(reflector.list())).not.toMatch(new RegExp(`hunter2|${btoa('hunter2')}`));
  });

  it('follows one object with rights to that name alone', async () => {
    const create = (...args: string[]) => kubectl(['create', '--namespace', namespace, ...args]);
    await create('role', 'reader', '--verb=list,watch', '--resource=configmaps', '--resource-name=index');
    await create('rolebinding', 'reader', '--role=reader', `--serviceaccount=${namespace}:default`);
    const reader = await connect(await kubeconfigOf(namespace, 'default'));
    onTestFinished(() => reader.close());
    const reflector = await reflect(CONFIG_MAP, { name: 'index' }, reader);

    await client.apply(CONFIG_MAP, configMap('index'));

    await expect.poll(() => reflector.list()).toMatchObject([{ metadata: named('index') }]);
    await expect(reader.list(CONFIG_MAP, { namespace })).rejects.toMatchObject({ reason: 'Forbidden' });
  });

  it('notices a CRD being removed and installed', async () => {
    onTestFinished(installCertManager);
    const issuer = { metadata: named('self'), spec: { selfSigned: {} } };
    await client.apply(ISSUER, issuer);
    const early = await reflect(ISSUER);

    await removeCertManager();
    await expect.poll(() => early.missing).toBe(true);
    const late = await reflect(ISSUER);
    const news: boolean[] = [];
    late.onMissingChange((missing) => news.push(missing));
    expect([early.list(), late.list(), late.missing]).toEqual([[], [], true]);

    await installCertManager();
    await client.apply(ISSUER, issuer);
    await expect.poll(() => [early.list().length, late.list().length]).toEqual([1, 1]);
    expect(news).toEqual([false]);
  });

  it('carries on after the API server restarts', async () => {
    onTestFinished(() => startComponent('kube-apiserver'));
    await client.apply(CONFIG_MAP, configMap('a', { written: 'before' }));
    const reflector = await reflect(CONFIG_MAP, { name: 'a' });

    await stopComponent('kube-apiserver');
    await expect.poll(() => reflector.staleMs).toBeGreaterThan(0);
    expect(reflector.get(named('a'))?.data).toEqual({ written: 'before' });
    await startComponent('kube-apiserver');
    await client.apply(CONFIG_MAP, configMap('a', { written: 'after' }));

    await expect.poll(() => reflector.get(named('a'))?.data).toEqual({ written: 'after' });
    await expect.poll(() => reflector.staleMs).toBe(0);
  });
});

describe('an election', () => {
  async function candidate(leaseSeconds: number) {
    const credentials = await loadCredentials(KUBECONFIG);
    const state = { cutOff: false, lost: false };
    const requestOptions = () =>
      state.cutOff ? Promise.reject(new Error('Cut off.')) : credentials.requestOptions();
    const own = new KubeClient({ ...credentials, requestOptions }, { fieldManager: 'test' });
    const election = new LeaderElection(own, {
      lease: named('leader'),
      timing: { leaseSeconds, renewDeadlineMs: (leaseSeconds * 2000) / 3, retryMs: 100 },
      onLost: () => (state.lost = true),
      onError: () => {},
    });
    onTestFinished(() => election.release().then(() => own.close()));
    return { election, state };
  }

  const lease = async () => (await getJson(namespace, 'lease/leader')).spec;

  it('has one winner, who hands over on release without waiting for expiry', async () => {
    const elections = (await Promise.all([3600, 3600, 3600].map(candidate))).map(({ election }) => election);
    const leaders = () => elections.filter(({ isLeader }) => isLeader);
    await Promise.race(elections.map((election) => election.acquire()));
    const { renewTime } = await lease();
    await expect.poll(async () => (await lease()).renewTime).not.toBe(renewTime);
    expect(leaders()).toHaveLength(1);

    await leaders()[0].release();

    await expect.poll(leaders).toHaveLength(1);
    expect(await lease()).toMatchObject({ holderIdentity: leaders()[0].identity, leaseTransitions: 1 });
  });

  it('stops a leader that is cut off before the standby takes over', async () => {
    const [leader, standby] = [await candidate(6), await candidate(6)];
    await leader.election.acquire();
    const takeover = standby.election.acquire();

    leader.state.cutOff = true;

    expect(await takeover).toBe(true);
    expect(leader).toMatchObject({ state: { lost: true }, election: { isLeader: false } });
  });

  it('stops a leader whose Lease another now holds, and leaves that Lease alone', async () => {
    const { election, state } = await candidate(3600);
    await election.acquire();

    await client.mergePatch(LEASE, named('leader'), { spec: { holderIdentity: 'another' } });

    await expect.poll(() => state.lost).toBe(true);
    await election.release();
    expect(await lease()).toMatchObject({ holderIdentity: 'another' });
  });
});

describe('Events', () => {
  it('show on their object, once, also across a restart', async () => {
    const object = await client.create(CONFIG_MAP, configMap('a'.repeat(253)));
    const errors: unknown[] = [];

    for (const messages of [
      ['First.', 'First.'],
      ['First.', 'Second.'],
    ]) {
      const recorder = new EventRecorder(client, {
        component: 'test',
        onError: (error) => errors.push(error),
      });
      for (const message of messages) recorder.record(object, { type: 'Warning', reason: 'Odd', message });
      await recorder.flush();
    }

    expect(errors).toEqual([]);
    expect((await client.list(EVENT, { namespace })).items).toHaveLength(2);
    const described = await kubectl([
      'describe',
      '--namespace',
      namespace,
      'configmap',
      object.metadata.name,
    ]);
    expect(described).toMatch(/Warning +Odd .* test +Second\./);
  });
});
