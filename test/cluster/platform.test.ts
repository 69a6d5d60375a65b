// What a cluster's other inhabitants, and time, do to an installation.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { parse, stringify } from 'yaml';
import { aGateway, aPlugin, yamlOf } from '../support/objects.ts';
import { apply, deleteNamespace, freshNamespace, getJson, helm, installChart } from './harness/index.ts';
import { kubectl, OPERATOR_NAMESPACE, RELEASE } from './harness/index.ts';
import { leaderPod, onOperator } from './operator.ts';
import { GATEWAY_PODS, setUpNamespace } from './fixture.ts';

const fixture = await setUpNamespace('platform');
const { run, get, ready, askEveryReplica } = fixture;

const MAIL = 'joe@example.com';
const masking = (redaction_text: string) =>
  aPlugin('pii', { builtin: 'pii_filter', mode: 'transform', config: { redaction_text } });

async function expectAnEditToArrive(mask: string) {
  await fixture.apply(masking(mask));
  await ready('hplugin/pii');
  expect(await askEveryReplica(MAIL)).toEqual([mask]);
}

beforeAll(async () => {
  const wellKnown = { securityTxt: 'Contact: mailto:security@example.com' };
  await fixture.apply(aGateway({ upstreams: [fixture.crm.upstream], wellKnown }), masking('first'));
  await ready('hgw/main', 'hplugin/pii');
  await run('wait', '--for=condition=CertificatesReady', '--timeout=120s', 'hgw/main');
});

it('names an admission webhook that is down, holds up nothing else, and goes on when it is back', async () => {
  const name = `${fixture.namespace}.example.com`;
  const webhook = {
    name,
    clientConfig: { service: { namespace: fixture.namespace, name: 'absent' } },
    namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': fixture.namespace } },
    rules: [
      {
        apiGroups: ['cert-manager.io', 'networking.k8s.io'],
        apiVersions: ['v1'],
        operations: ['CREATE', 'UPDATE'],
        resources: ['certificates', 'ingresses'],
      },
    ],
    admissionReviewVersions: ['v1'],
    sideEffects: 'None',
  };
  const removeWebhook = async () => {
    await kubectl(['delete', 'validatingwebhookconfiguration', name, '--ignore-not-found']);
  };
  onTestFinished(removeWebhook);
  await fixture.apply({
    apiVersion: 'admissionregistration.k8s.io/v1',
    kind: 'ValidatingWebhookConfiguration',
    metadata: { name },
    webhooks: [webhook],
  });
  const tryIngress = () =>
    run('create', 'ingress', 'trial', '--rule=a/=b:80', '--dry-run=server').catch(String);
  await expect.poll(tryIngress).toContain('failed calling webhook');

  await fixture.patch('hgw/main', {
    certificates: { durationHours: 3000 },
    expose: { ingress: { host: 'mcp.example.com' } },
  });
  const down = { reason: 'WebhookUnavailable', message: expect.stringContaining(name) };
  await expect
    .poll(() => fixture.conditions('hgw/main'))
    .toMatchObject({ Ready: down, CertificatesReady: down });
  await expectAnEditToArrive('second');

  await removeWebhook();
  await ready('hgw/main');
  expect((await get('certificate/main-gateway-client')).spec.duration).toMatch(/^3000h/);
});

it("mends an Ingress's annotation, and prunes nothing that only carries a copy of its labels", async () => {
  const annotations = { 'example.com/allow': '10.0.0.0/8' };
  const ingress = { host: 'mcp.example.com', annotations };
  await fixture.patch('hgw/main', { expose: { service: { type: 'NodePort' }, ingress } });
  await ready('hgw/main');
  await run('annotate', '--overwrite', 'ingress/main-gateway', 'example.com/allow=0.0.0.0/0');
  await expect
    .poll(async () => (await get('ingress/main-gateway')).metadata.annotations)
    .toEqual(annotations);

  const elsewhere = await freshNamespace('copies');
  onTestFinished(() => deleteNamespace(elsewhere));
  const { apiVersion, kind, metadata } = await get('ingress/main-gateway');
  const { name, uid, labels } = metadata;
  // As cert-manager makes one for an Ingress that asks for it.
  await fixture.apply({
    apiVersion: 'cert-manager.io/v1',
    kind: 'Certificate',
    metadata: {
      name: 'public',
      labels,
      ownerReferences: [{ apiVersion, kind, name, uid, controller: true }],
    },
    spec: { secretName: 'public', dnsNames: [ingress.host], issuerRef: { name: 'acme' } },
  });
  const copied = (await get('secret/main-gateway-client')).metadata.labels;
  await apply(
    yamlOf({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'copy', labels: copied } }),
    elsewhere,
  );

  await fixture.patch('hgw/main', { expose: { service: null } });
  await ready('hgw/main');
  expect(await fixture.names('services')).toEqual(['service/main-gateway']);
  expect(await fixture.names('certificates')).toContain('certificate.cert-manager.io/public');
  expect((await getJson(elsewhere, 'secret/copy')).metadata.labels).toEqual(copied);
});

it('stalls only a Plugin that is nested thousands of levels deep', async () => {
  const deep = `${'{"a":'.repeat(5000)}1${'}'.repeat(5000)}`;
  const plugin = JSON.stringify(aPlugin('deep', { builtin: 'pii_filter', config: 'DEEP' }));
  await kubectl(['create', '--namespace', fixture.namespace, '--filename=-'], plugin.replace('"DEEP"', deep));

  await run('wait', '--for=condition=Stalled', '--timeout=60s', 'hplugin/deep');
  await expectAnEditToArrive('beside');
  await run('delete', 'hplugin/deep');
});

it('changes the CRDs with helm upgrade', async () => {
  const chart = mkdtempSync(join(tmpdir(), 'hookgate-chart-'));
  onTestFinished(() => rmSync(chart, { recursive: true }));
  cpSync('charts/hookgate', chart, { recursive: true });
  const file = join(chart, 'files/hookgate.dev_tenants.yaml');
  const crd = parse(readFileSync(file, 'utf8'));
  const fieldsOf = ({ spec }: typeof crd) =>
    spec.versions[0].schema.openAPIV3Schema.properties.spec.properties;
  fieldsOf(crd).novelty = { type: 'string' };
  writeFileSync(file, stringify(crd));
  const installedFields = async () => fieldsOf(await get('crd/tenants.hookgate.dev'));
  expect(await installedFields()).not.toHaveProperty('novelty');

  onTestFinished(() => installChart());
  // The test of the kustomization leaves kubectl owning the CRDs too.
  const options = ['--reuse-values', '--force-conflicts'];
  await helm(['upgrade', RELEASE, chart, '--namespace', OPERATOR_NAMESPACE, ...options]);

  expect(await installedFields()).toHaveProperty('novelty');
});

/** Loaded before the operator. On SIGUSR2 it is a month later, and what waits for minutes is due. */
function timeMachine() {
  let skewMs = 0;
  const due: (() => void)[] = [];
  const { setInterval: every, Date: RealDate } = globalThis;
  Object.assign(globalThis, {
    Date: new Proxy(RealDate, {
      construct: (_, args) => Reflect.construct(RealDate, args.length > 0 ? args : [RealDate.now() + skewMs]),
    }),
    setInterval: (work: () => void, ms: number) => {
      if (ms >= 60_000) due.push(work);
      return every(work, ms);
    },
  });
  process.on('SIGUSR2', () => {
    skewMs = 31 * 24 * 3600 * 1000;
    for (const work of due) work();
  });
}

it("runs under any user id, as on OpenShift, and renews security.txt's Expires as time passes", async () => {
  const user = 1_000_680_000;
  const podPatch = (spec: object) => ['--patch', JSON.stringify({ spec: { template: { spec } } })];
  const securityContext = { runAsUser: user, runAsGroup: 0, fsGroup: user };
  const preload = Buffer.from(`(${timeMachine.toString()})()`).toString('base64');
  const env = [{ name: 'NODE_OPTIONS', value: `--import=data:text/javascript;base64,${preload}` }];
  const onDeployment = (verb: string, ...args: string[]) =>
    onOperator(...verb.split(' '), 'deployment/hookgate-operator', ...args);
  onTestFinished(async () => {
    await onDeployment('rollout undo');
    await onDeployment('rollout status', '--timeout=180s');
  });
  await onDeployment('patch', ...podPatch({ securityContext, containers: [{ name: 'operator', env }] }));
  await run('patch', 'deployment/main-gateway', ...podPatch({ securityContext }));
  await onDeployment('rollout status', '--timeout=180s');
  await run('rollout', 'status', 'deployment/main-gateway', '--timeout=180s');

  await expectAnEditToArrive('third');
  const leader = await leaderPod();
  const [gateway] = await fixture.pods(GATEWAY_PODS);
  for (const pod of [leader, gateway]) expect(pod.spec.securityContext).toMatchObject(securityContext);

  const expiry = async () => {
    const reply = await fetch(`http://${gateway.status.podIP}:8080/.well-known/security.txt`);
    return Date.parse(/^Expires: (.*)/m.exec(await reply.text())?.[1] ?? '');
  };
  const before = await expiry();
  await onOperator('exec', leader.metadata.name, '--', 'node', '-e', 'process.kill(1, "SIGUSR2")');
  await expect.poll(expiry).toBeGreaterThan(before);
});
