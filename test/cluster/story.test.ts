// The main job from end to end, with the manifests of examples/cluster. The chart has just been installed.
import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:https';
import { expect, it } from 'vitest';
import { aConfigMap } from '../support/modules.ts';
import { aSecret } from '../support/objects.ts';
import { query } from '../support/postgres.ts';
import { apply, kubectl, POSTGRES_ADMIN_URL } from './harness/index.ts';
import { scaleOperator } from './operator.ts';
import { decoded, GATEWAY_PODS, moderationImage, setUpNamespace } from './fixture.ts';

const fixture = await setUpNamespace('story');
const { run, get, askEveryReplica } = fixture;

const KEYS = { acme: 'MARKED-key-of-acme', globex: 'MARKED-key-of-globex' };
const MAIL = 'MARKED-joe@example.com';
const MASKED = expect.stringMatching(/^MASKED_EMAIL_\w+_END$/);
const GUARDRAIL = 'hplugin/sensitive-data';
const EVERYTHING = [
  'hgw/main',
  GUARDRAIL,
  'hplugin/moderation',
  'hplugin/definitions',
  'htenant/acme',
  'htenant/globex',
];
const CHILD_KINDS =
  'deployments,services,roles,rolebindings,serviceaccounts,configmaps,secrets,jobs,pods,networkpolicies,certificates,issuers';
const twice = (value: unknown) => [value, value];

const manifests = readdirSync('examples/cluster')
  .filter((file) => file.endsWith('.yaml'))
  .map((file) => readFileSync(`examples/cluster/${file}`, 'utf8'))
  .join('---\n')
  .replace('http://crm:8080/mcp', fixture.crm.upstream.url)
  .replace('registry.example.com/moderation:1.0.0', await moderationImage());

async function loginOf(tenant: string) {
  const { username, password, schema } = decoded(await get(`secret/${tenant}-tenant-login`));
  return { url: Object.assign(new URL(POSTGRES_ADMIN_URL), { username, password }).href, schema, password };
}

/** Calls the workload plugin directly, and says how that went. */
async function callPlugin(identitySecret?: string) {
  const { 'ca.crt': ca } = decoded(await get('secret/main-gateway-tls'));
  const identity = identitySecret === undefined ? {} : decoded(await get(`secret/${identitySecret}`));
  const host = (await get('service/moderation-plugin')).spec.clusterIP;
  const options = { host, port: 8443, path: '/health', servername: 'moderation-plugin', agent: false };
  return new Promise((resolve) => {
    const call = request({ ...options, ca, cert: identity['tls.crt'], key: identity['tls.key'] });
    call
      .on('response', (response) => resolve(response.resume().statusCode))
      .on('error', () => resolve('refused'))
      .end();
  });
}

it('turns three kinds of resource into a guarded gateway, and back into nothing but the data', async () => {
  await fixture.apply(
    aSecret('tenant-keys', KEYS),
    aSecret('postgres-admin', { url: POSTGRES_ADMIN_URL }),
    aConfigMap('tables', { '1.sql': 'CREATE TABLE orders (item text)' }),
  );
  const before = await fixture.names(CHILD_KINDS);

  // Ready means enforced, so nothing below waits or tries twice.
  await apply(manifests, fixture.namespace);
  await fixture.ready(...EVERYTHING);
  const [placeholder = '', ...others] = await askEveryReplica(MAIL, KEYS.acme);
  expect([placeholder, ...others]).toEqual([MASKED, placeholder]);
  expect(await askEveryReplica(placeholder, KEYS.acme)).toEqual(twice(placeholder));
  expect(await askEveryReplica(MAIL, KEYS.globex)).toEqual(twice(MAIL));
  expect(await askEveryReplica('a forbidden word', KEYS.acme)).toEqual(
    twice(expect.stringMatching(/moderation.*CONTENT_MODERATION/)),
  );
  expect(await askEveryReplica('hello', 'no-such-key')).toEqual(twice(expect.stringMatching(/^refused/)));
  expect(fixture.crm.received).toEqual(Array(6).fill(MAIL));

  // Only the gateway can call the plugin.
  expect(await callPlugin('main-gateway-tls')).toBe(200);
  expect(await callPlugin()).toBe('refused');
  expect(await callPlugin('moderation-plugin-tls')).toBe('refused');
  const [pluginPod] = await fixture.pods('app.kubernetes.io/component=plugin');
  await expect(fetch(`http://${pluginPod.status.podIP}:8000/health`)).rejects.toThrow('fetch failed');
  expect((await get('networkpolicy/moderation-plugin')).spec.ingress[0]).toMatchObject({
    from: [{ podSelector: { matchLabels: { 'app.kubernetes.io/instance': 'main-gateway' } } }],
  });

  // A tenant's login is good for its own schema only.
  await fixture.patch('htenant/acme', { database: { migrations: { configMapRef: { name: 'tables' } } } });
  await fixture.ready('htenant/acme');
  const [acme, globex] = [await loginOf('acme'), await loginOf('globex')];
  await query(acme.url, "INSERT INTO orders VALUES ('anvil')");
  await expect(query(globex.url, `SELECT * FROM ${acme.schema}.orders`)).rejects.toThrow('permission denied');

  // A bad edit stalls only itself, while other changes flow and no pod restarts.
  const podsBefore = await fixture.pods(GATEWAY_PODS);
  await fixture.patch(GUARDRAIL, { config: { except_kind: ['email'] } });
  expect(await fixture.stalled(GUARDRAIL, 'InvalidSpec')).toMatch(
    /Did you mean "except_kinds"\? Generation 1 stays in force/,
  );
  await fixture.patch('htenant/globex', {
    plugins: [{ name: 'sensitive-data', config: { results: { personal: 'block' } } }],
  });
  await fixture.ready(...EVERYTHING.filter((name) => name !== GUARDRAIL));
  expect(await askEveryReplica(MAIL, KEYS.acme)).toEqual(twice(MASKED));
  expect(await askEveryReplica(MAIL, KEYS.globex)).toEqual(twice(expect.stringMatching(/SENSITIVE_DATA/)));
  expect(await fixture.pods(GATEWAY_PODS)).toEqual(podsBefore);
  const warnings = async () =>
    (await get('events', '--field-selector=type=Warning,source=hookgate-operator')).items;
  await expect
    .poll(warnings)
    .toMatchObject([{ involvedObject: { name: 'sensitive-data' }, reason: 'InvalidSpec' }]);

  // No secret and no payload is anywhere but in a Secret. The one leak is planted, to show that one is found.
  await fixture.apply(aConfigMap('planted', { note: btoa(`password=${acme.password}`) }));
  const { leaks, places } = await fixture.searchForLeaks();
  await run('delete', 'configmap/planted');
  expect(leaks).toEqual(['acme-tenant-login.password is in ConfigMap planted']);
  const inTheOpen = [...places.values()].join();
  for (const sign of ['call blocked', 'hookgate_calls_in_flight', 'hookgate_operator_api_writes_total'])
    expect(inTheOpen).toContain(sign);
  expect(inTheOpen).not.toContain('MARKED');

  // Its last good version outlives the operator, the gateway and the published config.
  await scaleOperator(0);
  await run('delete', 'configmaps', '--selector=app.kubernetes.io/managed-by=hookgate');
  await run('delete', 'pods', '--selector', GATEWAY_PODS);
  await scaleOperator(2);
  await run('wait', '--for=condition=Ready', '--timeout=180s', 'pods', '--selector', GATEWAY_PODS);
  expect(await askEveryReplica(placeholder, KEYS.acme)).toEqual(twice(placeholder));
  expect(fixture.crm.received.slice(-2)).toEqual(twice(MAIL));
  await fixture.ready('hgw/main', 'hplugin/moderation');
  expect(await get(GUARDRAIL)).toMatchObject({
    metadata: { generation: 2 },
    status: { enforcedGeneration: 1 },
  });

  // Deleting a Tenant ends its access. Deleting everything leaves no child, and keeps the data.
  await run('delete', 'htenant/acme');
  await expect(query(acme.url, 'SELECT 1')).rejects.toThrow('authentication failed');
  await expect
    .poll(() => askEveryReplica('hello', KEYS.acme))
    .toEqual(twice(expect.stringMatching(/^refused/)));
  await kubectl(
    ['delete', '--namespace', fixture.namespace, '--ignore-not-found', '--filename', '-'],
    manifests,
  );
  await expect.poll(() => fixture.names(CHILD_KINDS)).toEqual(before);
  expect(await query(POSTGRES_ADMIN_URL, `SELECT item FROM ${acme.schema}.orders`)).toEqual([
    { item: 'anvil' },
  ]);
}, 900_000);
