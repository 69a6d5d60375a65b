// The real reconcilers and a real replica, on an API server in memory. test/cluster has a real one.
import { X509Certificate } from 'node:crypto';
import { pino } from 'pino';
import { expect, it, onTestFinished, vi } from 'vitest';
import { OPS_PORT } from '../../src/manifests/ports.ts';
import { pluralOf, type Kind } from '../../src/api/resource.ts';
import { INDEX_KEY } from '../../src/api/shards.ts';
import { commonStatus } from '../../src/api/status.ts';
import { Assembler, parseIndex } from '../../src/gateway/config/source/assemble.ts';
import { dataOf } from '../../src/kube/data.ts';
import type { KubeObject } from '../../src/kube/objects.ts';
import { secretBody } from '../../src/operator/children/meta.ts';
import { Cluster } from '../../src/operator/cluster/cluster.ts';
import { Controller } from '../../src/operator/controller.ts';
import { stalled, waiting, type Outcome } from '../../src/operator/outcome.ts';
import { statusFor } from '../../src/operator/status.ts';
import { createAuthority } from '../support/certificates.ts';
import { startCrm } from '../support/crm.ts';
import { startTestGateway } from '../support/gateway.ts';
import { aGateway, aPlugin, aTenant, fromSecret } from '../support/objects.ts';
import { freePort } from '../support/ports.ts';
import { startApiServer } from './api-server.ts';

vi.mock('../../src/manifests/ports.ts', async (original) => {
  const { freePort } = await import('../support/ports.ts');
  return { ...(await original<object>()), OPS_PORT: await freePort() };
});

const authority = await createAuthority();
const leaf = await authority.server();

/** Its Deployments are available at once, and its issuer does not hand out its CA. */
async function startOperator() {
  const replica = await startTestGateway(undefined, { opsPort: OPS_PORT });
  const assembler = new Assembler();

  async function load(index: string) {
    const config = await assembler.assemble(parseIndex(index), async ({ kind, name }) =>
      Object.fromEntries(dataOf(api.get(`${kind.toLowerCase()}s/${name}`))),
    );
    await replica.load(config);
  }

  function run({ metadata: { name, labels, generation } }: KubeObject) {
    const counts = { replicas: 1, updatedReplicas: 1, availableReplicas: 1 };
    const status = { ...counts, observedGeneration: generation };
    api.put('deployments', { metadata: { name }, status });
    if (name !== 'main-gateway') return;
    const conditions = [{ type: 'Ready', status: 'True' }];
    api.put('pods', { metadata: { name: 'replica', labels }, status: { podIP: '127.0.0.1', conditions } });
  }

  function issue({ metadata: { name, generation } }: KubeObject) {
    api.put('secrets', {
      kind: 'Secret',
      metadata: { name },
      ...secretBody({ 'tls.crt': leaf.cert, 'tls.key': leaf.key }),
    });
    const conditions = [{ type: 'Ready', status: 'True', observedGeneration: generation }];
    api.put('certificates', { metadata: { name }, status: { conditions } });
  }

  const api = await startApiServer(async (plural, object) => {
    if (plural === 'deployments') run(object);
    if (plural === 'certificates') issue(object);
    const index = plural === 'configmaps' ? dataOf(object).get(INDEX_KEY) : undefined;
    if (index !== undefined) await load(index);
  });

  const cluster = new Cluster(api.client, undefined, () => {});
  const controller = new Controller(
    cluster,
    { image: 'hookgate', namespace: 'hookgate-system' },
    pino({ level: 'error' }),
  );
  for (const reflector of cluster.reflectors) reflector.start();
  await Promise.all(cluster.reflectors.map(({ synced }) => synced));
  controller.start();
  onTestFinished(async () => {
    await controller.stop();
    await Promise.all(cluster.reflectors.map((reflector) => reflector.stop()));
  });

  function apply(...resources: ReturnType<typeof aGateway>[]) {
    for (const resource of resources) api.put(pluralOf(resource.kind as Kind), resource);
  }
  const statusOf = (key: string) => api.get(key).status;
  const conditionOf = (key: string, wanted: string) =>
    statusOf(key)?.conditions.find(({ type }: { type: string }) => type === wanted);
  return { ...api, apply, statusOf, conditionOf, replica };
}

it('gives the gateway and its workloads the CA of certificates.caFrom, if the issuer hands out none', async () => {
  const { apply, put, get, statusOf, conditionOf } = await startOperator();
  const issuerRef = { name: 'company' };
  const certificatesReady = () => conditionOf('gateways/main', 'CertificatesReady');
  const caIn = (secret: string) =>
    get(`secrets/${secret}`) &&
    dataOf(get(`secrets/${secret}`))
      .get('ca.crt')
      ?.trim();
  put('secrets', { kind: 'Secret', metadata: { name: 'company' }, ...secretBody({ root: authority.cert }) });

  apply(aGateway({ certificates: { issuerRef } }));
  await expect.poll(certificatesReady).toMatchObject({ status: 'False', reason: 'CaUnknown' });
  apply(aGateway({ certificates: { issuerRef, caFrom: fromSecret('company', 'root') } }));
  await expect.poll(certificatesReady).toMatchObject({ status: 'True' });

  expect(caIn('main-gateway-tls')).toBe(authority.cert.trim());
  expect(statusOf('gateways/main').certificateExpiry).toBe(
    new X509Certificate(leaf.cert).validToDate.toISOString(),
  );
  // Being disabled, it is never dialled.
  apply(aPlugin('guard', { workload: { image: 'guard' }, hooks: ['tool_pre_invoke'], mode: 'disabled' }));
  await expect.poll(() => caIn('guard-plugin-tls')).toBe(authority.cert.trim());
});

it('says in status what the replicas enforce', async () => {
  const { apply, statusOf, conditionOf, replica } = await startOperator();
  const crm = await startCrm();
  onTestFinished(crm.close);
  const away = { name: 'away', url: `http://127.0.0.1:${await freePort()}/mcp` };
  const conditions = [{ tenantIds: ['acme', 'ghost*'] }];
  const hooks = ['tool_pre_invoke'];

  apply(
    aPlugin('pii', {
      builtin: 'pii_filter',
      mode: 'permissive',
      hooks,
      conditions,
      tenantOverridable: ['conditions'],
    }),
    aTenant('acme', { plugins: [{ name: 'pii', conditions }] }),
    aGateway({ upstreams: [crm.upstream, away], tenancy: { defaultTenant: 'ghost' } }),
  );
  for (const key of ['gateways/main', 'plugins/pii', 'tenants/acme']) {
    await expect
      .poll(() => conditionOf(key, 'Ready'))
      .toMatchObject({ status: 'True', observedGeneration: 1 });
    expect(statusOf(key)).toMatchObject({ observedGeneration: 1, enforcedGeneration: 1 });
  }

  const { revision } = replica.status();
  await expect
    .poll(() => statusOf('gateways/main'))
    .toMatchObject({
      url: 'http://main-gateway.default.svc:8080/mcp',
      revision,
      servingReplicas: 1,
      plugins: 1,
      tenants: 1,
      replicas: [{ name: 'replica', revision }],
      upstreams: expect.arrayContaining([
        { name: 'crm', state: 'ok', tools: 1 },
        { name: 'away', state: 'unreachable', tools: 0, message: expect.stringContaining('ECONNREFUSED') },
      ]),
      warnings: [expect.stringContaining('no Tenant "ghost"')],
    });
  expect(statusOf('plugins/pii')).toMatchObject({
    type: 'pii_filter',
    mode: 'transform',
    hooks,
    warnings: [expect.stringContaining('never matches')],
  });
  expect(statusOf('tenants/acme').warnings).toEqual([expect.stringContaining('never matches')]);
});

it("moves a condition's lastTransitionTime only when it flips", () => {
  const object = { ...aGateway(), metadata: { name: 'main', generation: 1 } } as never as KubeObject;
  const readyAfter = (outcome: Outcome, day: string) => {
    object.status = statusFor(object, { outcome, fields: {} }, new Date(day));
    return commonStatus.parse(object.status).conditions![0]!.lastTransitionTime;
  };

  expect(readyAfter(waiting('PodsStarting', ''), '2030-01-01')).toBe('2030-01-01T00:00:00Z');
  expect(readyAfter(stalled('InvalidSpec', ''), '2030-01-02')).toBe('2030-01-01T00:00:00Z');
  expect(readyAfter({ state: 'ready' }, '2030-01-03')).toBe('2030-01-03T00:00:00Z');
});
