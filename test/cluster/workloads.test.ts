import { X509Certificate } from 'node:crypto';
import { expect, it, onTestFinished } from 'vitest';
import { buildInstallation } from '../support/installation.ts';
import { aGateway, aPlugin, aSecret, fromSecret, yamlOf } from '../support/objects.ts';
import { apply, buildImage, deleteNamespace, freshNamespace, getJson } from './harness/index.ts';
import { installCertManager, kubectl, removeCertManager } from './harness/index.ts';
import { leaderPod, metricOf } from './operator.ts';
import { decoded, moderationImage, setUpNamespace } from './fixture.ts';
import { steadyCalls } from './traffic.ts';

const fixture = await setUpNamespace('workloads');
const { run, get, ready, stalled, askEveryReplica } = fixture;

const image = await moderationImage();
const hooks = ['tool_pre_invoke'];
const moderation = (words: unknown, workload = {}, name = 'moderation') =>
  aPlugin(name, { workload: { image, ...workload }, hooks, config: { words } });
const blockedBy = (code: string) => [expect.stringContaining(code)];

async function mounted(secret: string) {
  const data = decoded(await get(`secret/${secret}`));
  const { issuer, serialNumber } = new X509Certificate(data['tls.crt']!);
  return { issuer, serialNumber, trustedCas: data['ca.crt']!.split('BEGIN CERTIFICATE').length - 1 };
}

// These share one Gateway, and each goes on from where the last one left it.

it('serves without cert-manager, and takes in a workload once that is installed', async () => {
  await removeCertManager();
  onTestFinished(installCertManager);
  await fixture.apply(aGateway({ upstreams: [fixture.crm.upstream] }), moderation(['forbidden']));

  await ready('hgw/main');
  expect(await fixture.reasonOf('hplugin/moderation')).toBe('CertManagerMissing');
  expect(await askEveryReplica('forbidden')).toEqual(['forbidden']);

  await installCertManager();
  await ready('hplugin/moderation');
  expect(await askEveryReplica('forbidden')).toEqual(blockedBy('CONTENT_MODERATION'));

  const { certificateExpiry } = (await get('hplugin/moderation')).status;
  const series = new RegExp(`namespace="${fixture.namespace}",name="moderation"`);
  const expiry = await metricOf(await leaderPod(), 'hookgate_certificate_expiry_timestamp_seconds', series);
  expect(expiry).toBe(Date.parse(certificateExpiry) / 1000);
});

it('names the cause of each stuck workload, and fails no call for it', async () => {
  const node = (code: string) => ({ command: ['node', '-e', code] });
  await fixture.apply(
    moderation([], { image: 'localhost/Not-A-Name' }, 'no-image'),
    moderation([], node('process.exit(3)'), 'crashes'),
    moderation([], node('http.createServer().listen(8000); process.on("SIGTERM", process.exit)'), 'exposed'),
    moderation([], { tolerations: [{ nonsense: true }] }, 'refused'),
  );

  expect(await stalled('hplugin/no-image', 'ImagePullFailed')).toContain('Not-A-Name');
  expect(await stalled('hplugin/crashes', 'Crashing')).toContain('exit code 3');
  expect(await stalled('hplugin/exposed', 'PlainTextExposed')).toContain('8000');
  expect(await stalled('hplugin/refused', 'Refused')).toContain('nonsense');
  expect(await askEveryReplica('hello')).toEqual(['hello']);
  await run('delete', 'hplugin', 'no-image', 'crashes', 'exposed', 'refused');
});

it('runs the stock CPEX server from a generated config: behind the sidecar, and with its own TLS', async () => {
  const python = await buildImage({ name: 'cpex-guard', context: 'test/cluster/fixtures/cpex-guard' });
  const overGrpc = { protocol: 'grpc', args: ['cpex.framework.external.grpc.server.runtime'] };
  const guard = (name: string, workload: object, settings: object) =>
    aPlugin(name, {
      workload: { image: python, kind: 'word_guard.WordGuard', ...workload },
      hooks,
      ...settings,
    });
  const names = ['hplugin/over-mcp', 'hplugin/over-grpc', 'hplugin/native'];

  await fixture.apply(
    aSecret('words', { word: 'pear' }),
    guard('over-mcp', {}, { config: { word: '{{ apple }}' } }),
    guard('over-grpc', overGrpc, { configFrom: [{ key: 'word', ...fromSecret('words', 'word') }] }),
    guard('native', { ...overGrpc, tls: 'native' }, { config: { word: 'plum' } }),
  );
  await ready(...names);

  expect(await askEveryReplica('apple')).toEqual(['apple']);
  expect(await askEveryReplica('{{ apple }}')).toEqual(blockedBy('over-mcp'));
  expect(await askEveryReplica('pear')).toEqual(blockedBy('over-grpc'));
  expect(await askEveryReplica('plum')).toEqual(blockedBy('native'));
  await run('delete', ...names);
});

it("runs the scaffolds' images: behind the sidecar, and the SDK's with its own TLS too", async () => {
  const installation = await buildInstallation();
  onTestFinished(installation.remove);
  const imageOf = async (name: string, template: string) =>
    buildImage({ name, context: await installation.newPlugin(name, template) });
  const sdk = { image: await imageOf('words', 'server'), pluginName: 'words' };
  const servers = Object.entries({
    lime: sdk,
    mango: { ...sdk, tls: 'native' },
    melon: { ...sdk, tls: 'native', protocol: 'grpc' },
    peach: { image: await imageOf('python-words', 'python'), kind: 'guard.Guard' },
  });
  const names = servers.map(([word]) => `hplugin/${word}`);

  await fixture.apply(
    aGateway({ upstreams: [fixture.crm.upstream] }),
    ...servers.map(([word, workload]) => moderation([word], workload, word)),
  );
  await ready('hgw/main', ...names);

  expect(await askEveryReplica('hello')).toEqual(['hello']);
  for (const [word] of servers) expect(await askEveryReplica(word)).toEqual(blockedBy('WORD_BLOCKED'));
  await run('delete', ...names);
}, 900_000);

it('fails no call while a workload is added, renewed, rolled, moved to a new CA and removed', async () => {
  const team = await freshNamespace('team');
  onTestFinished(() => deleteNamespace(team));
  await fixture.patch('hgw/main', {
    allowedNamespaces: [{ name: team, kinds: ['Plugin'], baselinePlugins: true }],
  });
  await ready('hgw/main', 'hplugin/moderation');
  const stopCalling = steadyCalls(await fixture.serviceUrl());

  const guest = aPlugin('guest', {
    gatewayRef: { name: 'main', namespace: fixture.namespace },
    workload: { image },
    config: { words: ['fig'] },
  });
  await apply(yamlOf(guest), team);
  await kubectl(['wait', '--namespace', team, '--for=condition=Ready', '--timeout=240s', 'hplugin/guest']);
  expect(await askEveryReplica('fig')).toEqual(blockedBy(`${team}/guest`));

  const before = await mounted('moderation-plugin-tls');
  await fixture.patch('hgw/main', { certificates: { durationHours: 48 } });
  await expect
    .poll(async () => (await mounted('moderation-plugin-tls')).serialNumber)
    .not.toBe(before.serialNumber);
  const hoursLeft = async () =>
    (Date.parse((await get('hgw/main')).status.certificateExpiry) - Date.now()) / 3_600_000;
  await expect.poll(hoursLeft).toBeLessThan(49);

  await fixture.apply(moderation(['forbidden', 'quince'], { replicas: 2 }));
  await ready('hplugin/moderation');
  expect(await askEveryReplica('quince')).toEqual(blockedBy('CONTENT_MODERATION'));

  await fixture.patch('hgw/main', { certificates: { caGeneration: 2 } });
  for (const secret of ['main-gateway-tls', 'moderation-plugin-tls']) {
    await expect
      .poll(() => mounted(secret), { timeout: 400_000 })
      .toMatchObject({ issuer: 'CN=main-gateway-ca-2', trustedCas: 1 });
  }
  await ready('hplugin/moderation');
  expect(await fixture.names('secrets,certificates,issuers')).not.toContainEqual(
    expect.stringContaining('ca-1'),
  );

  await kubectl(['delete', '--namespace', team, 'hplugin/guest']);
  await expect.poll(async () => (await getJson(team, 'pods,secrets')).items).toEqual([]);
  expect(await fixture.names('secrets,certificates')).not.toContainEqual(expect.stringContaining('guest'));

  const { calls, ...wrong } = await stopCalling();
  expect(wrong).toEqual({ failed: [], passedWrongly: [] });
  expect(calls).toBeGreaterThan(100);
}, 900_000);

it("moves to the user's own ClusterIssuer", async () => {
  const certManager = (kind: string, name: string, spec: object) => ({
    apiVersion: 'cert-manager.io/v1',
    kind,
    metadata: { name },
    spec,
  });
  await apply({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'cert-manager' } });
  const company = yamlOf(
    certManager('Issuer', 'root', { selfSigned: {} }),
    certManager('Certificate', 'company', {
      isCA: true,
      commonName: 'company',
      secretName: 'company',
      issuerRef: { name: 'root' },
    }),
    certManager('ClusterIssuer', 'company', { ca: { secretName: 'company' } }),
  );
  await apply(company, 'cert-manager');
  await fixture.apply(moderation(['forbidden']));

  await fixture.patch('hgw/main', {
    certificates: { caGeneration: null, issuerRef: { name: 'company', kind: 'ClusterIssuer' } },
  });

  await expect
    .poll(() => mounted('moderation-plugin-tls'), { timeout: 240_000 })
    .toMatchObject({ issuer: 'CN=company' });
  await ready('hplugin/moderation');
  expect(await askEveryReplica('forbidden')).toEqual(blockedBy('CONTENT_MODERATION'));
  expect(await fixture.names('issuers')).toEqual([]);
});
