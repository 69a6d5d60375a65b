import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { pluginSpec } from '../../src/api/plugin.ts';
import { Cluster } from '../../src/operator/cluster/cluster.ts';
import { mostSevere, stalled, waiting } from '../../src/operator/outcome.ts';
import { fetchPodStatus } from '../../src/operator/pod-status.ts';
import type { Context } from '../../src/operator/reconcilers/context.ts';
import { gatewayReport } from '../../src/operator/reconcilers/gateway-report.ts';
import { reconcileGateway } from '../../src/operator/reconcilers/gateway.ts';
import { pluginTypeOf } from '../../src/operator/reconcilers/plugin.ts';
import { Fleet } from '../../src/operator/rollout/fleet.ts';
import { GatewayTracker } from '../../src/operator/rollout/tracker.ts';
import { refuse, scriptedServer } from '../kube/scripted-server.ts';
import { createAuthority } from '../support/certificates.ts';
import { configFromYaml } from '../support/manifests.ts';
import { aGateway, aSecret, fromSecret, yamlOf } from '../support/objects.ts';

const gateway = { kind: 'Gateway', namespace: 'shop', name: 'main' } as const;

/** As behind a proxy that has lost its way to the API server. */
async function clusterThatFindsNothing() {
  const { client } = await scriptedServer([], { otherwise: refuse(404) });
  return new Cluster(client, undefined, () => {});
}

it('publishes nothing while Plugins cannot be listed, since that would look as if there were none', async () => {
  const cluster = await clusterThatFindsNothing();
  for (const reflector of cluster.store('Plugin').reflectors) {
    reflector.start();
    onTestFinished(() => reflector.stop());
    await reflector.synced;
  }
  const context = { cluster, trackers: new Map(), probeSoon: () => {} } as unknown as Context;
  const metadata = { namespace: 'shop', name: 'main', uid: 'uid', resourceVersion: '1' };

  const report = await reconcileGateway({ ...aGateway(), metadata }, context);

  expect(report?.outcome).toMatchObject({
    reason: 'KindMissing',
    message: expect.stringContaining('Plugin'),
  });
});

it('holds nothing for a resource that is gone', async () => {
  const tracker = new GatewayTracker(await clusterThatFindsNothing(), gateway);
  const secret = tracker.watch({ namespace: 'shop', name: 'keys' });
  for (const id of ['Tenant/shop/gone', 'Gateway/shop/main']) tracker.askToRetry(id, 'once');

  tracker.beginPass([gateway]);

  expect(tracker.watches(secret)).toBe(false);
  expect(tracker.askToRetry('Tenant/shop/gone', 'once')).toBe(true);
  expect(tracker.askToRetry('Gateway/shop/main', 'once')).toBe(false);
});

it('reports when the certificate of its HTTPS port expires', async () => {
  const { cert, key } = await (await createAuthority()).server();
  const tls = { certFrom: fromSecret('public', 'cert'), keyFrom: fromSecret('public', 'key') };
  const config = configFromYaml(yamlOf(aGateway({ tls }), aSecret('public', { cert, key })));
  const findings = { config, active: { gateway }, view: { fleet: new Fleet([]), rollouts: new Map() } };

  const { fields } = gatewayReport(await clusterThatFindsNothing(), findings as never);

  expect(fields).toMatchObject({
    httpsCertificateExpiry: new X509Certificate(cert).validToDate.toISOString(),
  });
});

it('tries a refused write again while status shows a more severe problem', () => {
  const outcome = mostSevere(stalled('InvalidSpec', ''), waiting('WebhookUnavailable', '', 5000));

  expect(outcome).toMatchObject({ reason: 'InvalidSpec', requeueAfterMs: 5000 });
});

it.each([
  [1, 'fine'],
  [9, undefined],
])("takes a pod's status of %i MiB for %s", async (mebibytes, expected) => {
  const server = createServer((_request, response) => response.end('"fine"'.padEnd(mebibytes * 2 ** 20)));
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');

  expect(await fetchPodStatus('127.0.0.1', (server.address() as AddressInfo).port, z.string())).toBe(
    expected,
  );
});

it.each([
  ['pii_filter', { builtin: 'pii_filter' }],
  ['module', { module: { configMapRef: { name: 'code' } } }],
  ['workload', { workload: { image: 'guard:1' } }],
  ['external', { external: { grpc: { target: 'guard:50051' } } }],
])("gives %s as a Plugin's type", (type, source) => {
  expect(pluginTypeOf(pluginSpec.parse({ gatewayRef: { name: 'main' }, ...source }))).toBe(type);
});
