import { readFileSync } from 'node:fs';
import { get as httpsGet } from 'node:https';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { createAuthority } from '../support/certificates.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from '../support/objects.ts';
import {
  apply,
  deleteNamespace,
  freshNamespace,
  getJson,
  helm,
  hookgateImage,
  installChart,
} from './harness/index.ts';
import { kubeconfigOf, kubectl, OPERATOR_NAMESPACE, RELEASE } from './harness/index.ts';
import { statePath } from './harness/layout.ts';
import { run as runProgram } from './harness/shell.ts';
import { leaderPod, metricOf, onOperator, scaleOperator, writesOf } from './operator.ts';
import { installRouteCrd } from './route-crd.ts';
import { GATEWAY_PODS, setUpNamespace } from './fixture.ts';

const fixture = await setUpNamespace('gitops');
const { run, get, ready, reasonOf, askEveryReplica, askForReconcile } = fixture;

const MAIL = 'joe@example.com';
const masking = (config: object) => aPlugin('pii', { builtin: 'pii_filter', mode: 'transform', config });
const { data: argoChecks } = parse(readFileSync('deploy/argocd/health.yaml', 'utf8'));

async function healthOf(resource: string) {
  const object = await get(resource);
  const script = argoChecks[`resource.customizations.health.hookgate.dev_${object.kind}`];
  return JSON.parse(
    await runProgram([statePath('programs', 'gitops-health'), script], { stdin: JSON.stringify(object) }),
  );
}

// These share one Gateway, and each goes on from where the last one left it.

it('tells Flux and Argo CD when each kind is unseen, enforced or stalled', async () => {
  const resources = ['hgw/main', 'hplugin/pii', 'htenant/acme'];
  const allHealth = () => Promise.all(resources.map(healthOf));
  await scaleOperator(0);
  await fixture.apply(
    aGateway({ replicas: 2, upstreams: [fixture.crm.upstream] }),
    masking({ redaction_text: 'first' }),
  );
  await fixture.apply(aTenant('acme', { apiKeys: [keyOf('ann')] }), aSecret('keys', { ann: 'key-of-ann' }));
  expect(await allHealth()).toEqual(Array(3).fill({ flux: 'InProgress', argo: 'Progressing' }));

  await scaleOperator(2);
  await ready(...resources);
  expect(await allHealth()).toEqual(Array(3).fill({ flux: 'Current', argo: 'Healthy' }));

  await fixture.apply(masking({ nonsense: true }));
  await expect.poll(() => healthOf('hplugin/pii')).toEqual({ flux: 'Failed', argo: 'Degraded' });
  await fixture.apply(masking({ redaction_text: 'first' }));
  await ready('hplugin/pii');
});

it("holds back a paused resource's edits, yet revokes its keys", async () => {
  await run('annotate', 'hplugin/pii', 'htenant/acme', 'hookgate.dev/paused=true');
  await fixture.apply(masking({ redaction_text: 'second' }), aTenant('acme', { apiKeys: [] }));

  await expect.poll(() => healthOf('hplugin/pii')).toEqual({ flux: 'InProgress', argo: 'Suspended' });
  await expect
    .poll(() => askEveryReplica('hello', 'key-of-ann'))
    .toEqual(Array(2).fill(expect.stringMatching(/^refused/)));
  expect(await askEveryReplica(MAIL)).toEqual(['first', 'first']);

  await run('annotate', 'hplugin/pii', 'htenant/acme', 'hookgate.dev/paused-');
  await ready('hplugin/pii', 'htenant/acme');
  expect(await askEveryReplica(MAIL)).toEqual(['second', 'second']);
});

it('leaves an autoscaler, a restart and an injected sidecar alone, and mends its own fields', async () => {
  await fixture.patch('hgw/main', { replicas: null });
  await ready('hgw/main');
  expect((await get('deployment/main-gateway')).spec.replicas).toBe(2);

  const [gateway] = (await get('deployment/main-gateway')).spec.template.spec.containers;
  const idle = ['node', '-e', 'setInterval(() => {}, 1e6); process.on("SIGTERM", process.exit)'];
  const injected = {
    name: 'injected',
    image: hookgateImage(),
    command: idle,
    securityContext: gateway.securityContext,
  };
  const containers = [{ name: 'gateway', readinessProbe: { periodSeconds: 7 } }, injected];
  await run('scale', 'deployment/main-gateway', '--replicas=1');
  await run('rollout', 'restart', 'deployment/main-gateway');
  await run(
    'patch',
    'deployment/main-gateway',
    '--patch',
    JSON.stringify({ spec: { template: { spec: { containers } } } }),
  );

  await expect
    .poll(async () => (await get('deployment/main-gateway')).spec)
    .toMatchObject({
      replicas: 1,
      template: {
        metadata: { annotations: { 'kubectl.kubernetes.io/restartedAt': expect.any(String) } },
        spec: {
          containers: [{ name: 'gateway', readinessProbe: { periodSeconds: 2 } }, { name: 'injected' }],
        },
      },
    });
  await run('rollout', 'status', 'deployment/main-gateway', '--timeout=180s');
});

it('exposes a Gateway by Service, Ingress and HTTPRoute, serves HTTPS, and prunes them again', async () => {
  const authority = await createAuthority();
  const { cert, key } = await authority.server('mcp.example.com');
  await fixture.apply(aSecret('public', { cert, key }));
  await fixture.patch('hgw/main', {
    tls: { certFrom: fromSecret('public', 'cert'), keyFrom: fromSecret('public', 'key') },
    expose: {
      service: { type: 'NodePort' },
      ingress: { host: 'mcp.example.com', tlsSecretName: 'public' },
      httpRoute: { parentRefs: [{ name: 'edge', sectionName: 'https' }] },
    },
  });
  await expect.poll(() => reasonOf('hgw/main')).toBe('KindMissing');
  await installRouteCrd();
  await ready('hgw/main');

  const { spec: outer } = await get('service/main-gateway-external');
  expect(outer).toMatchObject({ type: 'NodePort', ports: [{ port: 443 }] });
  const options = {
    host: outer.clusterIP,
    path: '/robots.txt',
    servername: 'mcp.example.com',
    ca: authority.cert,
  };
  const statusOverHttps = () =>
    new Promise((resolve, reject) =>
      httpsGet(options, (reply) => resolve(reply.resume().statusCode)).on('error', reject),
    );
  await expect.poll(statusOverHttps).toBe(200);
  expect((await get('ingress/main-gateway')).spec.tls).toEqual([
    { hosts: ['mcp.example.com'], secretName: 'public' },
  ]);
  expect((await get('httproute/main-gateway')).spec.rules).toMatchObject([
    { backendRefs: [{ name: 'main-gateway', port: 8080 }] },
  ]);

  await fixture.patch('hgw/main', { expose: null, tls: null });
  await expect.poll(() => fixture.names('services,ingresses,httproutes')).toEqual(['service/main-gateway']);
});

it('writes nothing at rest, not even after a change of leader', async () => {
  const everything = ['hgw/main', 'hplugin/pii', 'htenant/acme'];
  await ready(...everything);
  await expect.poll(async () => (await get('pods')).items).toHaveLength(1);
  // What earlier files left behind is still being deleted, which is no rest.
  await expect.poll(() => kubectl(['get', 'namespaces'])).not.toContain('Terminating');
  const before = await leaderPod();
  await onOperator('delete', 'pod', before.metadata.name);
  const leader = await leaderPod();
  const passesOver = (kind: string) =>
    metricOf(leader, 'hookgate_operator_reconcile_duration_seconds_count', new RegExp(`${kind}.*ready`));
  for (const kind of ['Gateway', 'Plugin', 'Tenant'])
    await expect.poll(() => passesOver(kind)).toBeGreaterThan(0);
  expect(await metricOf(leader, 'hookgate_operator_queue_wait_seconds_count', /Tenant/)).toBeGreaterThan(0);
  // It applies the Deployment once, since the injected sidecar makes that look changed. That alters nothing.
  expect(await metricOf(leader, 'hookgate_operator_api_writes_total', /kind="(?!Lease"|Deployment")/)).toBe(
    0,
  );
  const writes = await writesOf(leader);
  expect(writes).toBeLessThanOrEqual(1);

  for (const resource of everything) await askForReconcile(resource, 'again');
  // Each answers with its status, and an Event that the API server already has.
  expect(await metricOf(leader, 'hookgate_operator_api_writes_total', /kind="(?!Lease"|Event")/)).toBe(
    writes + 3,
  );
});

it('keeps its config when a newer operator publishes one that it cannot read, and says so', async () => {
  await scaleOperator(0);
  onTestFinished(() => scaleOperator(2));
  const index = {
    ...JSON.parse((await get('configmap/main-gateway-config')).data['index.json']),
    formatVersion: 99,
  };
  await run(
    'patch',
    'configmap/main-gateway-config',
    '--patch',
    JSON.stringify({ data: { 'index.json': JSON.stringify(index) } }),
  );

  const [{ status }] = await fixture.pods(GATEWAY_PODS);
  await expect
    .poll(async () => (await fetch(`http://${status.podIP}:9090/status`)).json())
    .toMatchObject({
      ready: true,
      configError: expect.stringContaining('format version 99'),
    });
  expect(await askEveryReplica(MAIL)).toEqual(['second']);
});

describe("a user with one namespace's edit role", async () => {
  const team = await freshNamespace('team');
  await kubectl([
    'create',
    'rolebinding',
    'edit',
    '--namespace',
    team,
    '--clusterrole=edit',
    `--serviceaccount=${team}:default`,
  ]);
  const gatewayRef = { name: 'main', namespace: fixture.namespace };
  const ours = { gatewayRef, tenantRef: { name: 'team' } };

  async function asUser(args: string[], stdin?: string) {
    return kubectl(
      ['--kubeconfig', await kubeconfigOf(team, 'default'), '--namespace', team, ...args],
      stdin,
    );
  }

  async function answerTo(object: { kind: string; metadata: { name: string } }) {
    await asUser(['apply', '--filename', '-'], yamlOf(object));
    const resource = `${object.kind}.hookgate.dev/${object.metadata.name}`;
    await asUser(['wait', '--for=condition=Stalled', '--timeout=60s', resource]);
    return (await getJson(team, resource)).status.conditions[0].message;
  }

  it('gets nowhere without a grant, and can neither edit the Gateway nor forge a status', async () => {
    expect(await answerTo(aTenant('team', { gatewayRef }))).toContain('allowedNamespaces');
    await expect(asUser(['get', 'hgw', '--namespace', fixture.namespace])).rejects.toThrow('Forbidden');
    await expect(
      asUser(['patch', 'htenant/team', '--subresource=status', '--type=merge', '--patch={}']),
    ).rejects.toThrow('Forbidden');

    await fixture.patch('hgw/main', {
      allowedNamespaces: [{ name: team, kinds: ['Plugin', 'Tenant'], tenantIds: ['team'] }],
    });
    await asUser(['wait', '--for=condition=Ready', '--timeout=60s', 'htenant/team']);
  });

  it.each([
    ['be another tenant', aTenant('acme', { gatewayRef }), 'tenantIds'],
    ['join the baseline', aPlugin('baseline', { gatewayRef, builtin: 'pii_filter' }), 'baselinePlugins'],
    [
      "see another tenant's calls",
      aPlugin('spy', { gatewayRef, tenantRef: { name: 'acme' }, builtin: 'pii_filter' }),
      'tenantIds',
    ],
    [
      "reach the gateway's loopback",
      aPlugin('near', { ...ours, external: { mcp: { url: 'http://localhost:1/mcp' } } }),
      'own machine',
    ],
    [
      'start a command in the gateway',
      aPlugin('shell', { ...ours, external: { mcp: { command: ['true'] } } }),
      'hookgate run',
    ],
    [
      'choose a service account',
      aPlugin('account', { ...ours, workload: { image: 'x', serviceAccountName: 'default' } }),
      'serviceAccounts',
    ],
    [
      'have an HTTP hook',
      aPlugin('http', { ...ours, workload: { image: 'x' }, hooks: ['http_pre_request'] }),
      'http_*',
    ],
    [
      'weaken the baseline',
      aTenant('team', { gatewayRef, plugins: [{ name: 'pii', mode: 'disabled' }] }),
      'tenantOverridable',
    ],
  ])('cannot %s', async (_what, object, message) => {
    expect(await answerTo(object)).toContain(message);
  });

  it('has changed nothing for anyone else, and can delete its namespace', async () => {
    await ready('hgw/main', 'hplugin/pii', 'htenant/acme');
    expect((await get('hgw/main')).status).toMatchObject({ plugins: 1, tenants: 2 });

    await deleteNamespace(team);
    await expect.poll(async () => (await get('hgw/main')).status.tenants).toBe(1);
  });
});

it('serves named namespaces with no rights elsewhere, and a Gateway with the longest of names', async () => {
  const elsewhere = await freshNamespace('elsewhere');
  onTestFinished(() => deleteNamespace(elsewhere));
  await installChart('--set', `watchNamespaces={${fixture.namespace}}`);
  await scaleOperator(2);
  const longest = `1.${'long'.repeat(62)}.ok`;

  await apply(aGateway(), elsewhere);
  await fixture.apply(aGateway({}, longest));

  await ready(`hgw/${longest}`);
  expect((await getJson(elsewhere, 'hgw/main')).status).toEqual({ observedGeneration: -1 });
  const asOperator = `--as=system:serviceaccount:${OPERATOR_NAMESPACE}:hookgate-operator`;
  await expect(kubectl([asOperator, 'get', 'secrets', '--namespace', elsewhere])).rejects.toThrow(
    'Forbidden',
  );
  await run('delete', `hgw/${longest}`);
});

it('keeps CRDs, resources and traffic through an uninstall, and runs from the kustomization too', async () => {
  onTestFinished(() => installChart());
  await helm(['uninstall', RELEASE, '--namespace', OPERATOR_NAMESPACE, '--wait']);
  expect(await askEveryReplica(MAIL)).toEqual(['second']);

  const plain = (await kubectl(['kustomize', 'deploy'])).replaceAll(
    /registry.example.com\/hookgate:\S+/g,
    hookgateImage(),
  );
  const withoutShared = plain
    .split(/^---\n/m)
    .filter((text) => !/^kind: (Namespace|CustomResourceDefinition)$/m.test(text));
  onTestFinished(async () => {
    await kubectl(['delete', '--filename', '-'], withoutShared.join('---\n'));
  });
  await kubectl(['apply', '--server-side', '--filename', '-'], plain);
  await fixture.apply(masking({ redaction_text: 'third' }));

  await ready('hplugin/pii');
  expect(await askEveryReplica(MAIL)).toEqual(['third']);
});
