import { describe, expect, it, onTestFinished } from 'vitest';
import { echo } from '../support/crm.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from '../support/objects.ts';
import { query } from '../support/postgres.ts';
import { apply, deleteNamespace, freshNamespace, getJson, kubeconfigOf, kubectl } from './harness/index.ts';
import { POSTGRES_ADMIN_URL } from './harness/index.ts';
import { scaleOperator } from './operator.ts';
import { decoded, GATEWAY_PODS, setUpNamespace } from './fixture.ts';

const fixture = await setUpNamespace('resources');
const { run, get, ready, stalled, reasonOf, askEveryReplica } = fixture;

const MAIL = 'joe@example.com';
const masking = (name: string, config: object) =>
  aPlugin(name, { builtin: 'pii_filter', mode: 'transform', config });

describe('the API server', () => {
  it.each([
    ['a Gateway with no way in', aGateway({ auth: {} }), 'Name a way in'],
    [
      'two upstreams of one name',
      aGateway({ upstreams: [fixture.crm.upstream, fixture.crm.upstream] }),
      'Duplicate value',
    ],
    [
      'a Plugin with two things to run',
      aPlugin('x', { builtin: 'a', workload: { image: 'b' } }),
      'Set exactly one of',
    ],
    ['an unknown mode', aPlugin('x', { builtin: 'a', mode: 'sequental' }), 'supported values: "sequential"'],
    ['an unknown field', aTenant('x', { apikeys: [] }), 'unknown field "spec.apikeys"'],
  ])('refuses %s', async (_what, object, message) => {
    await expect(fixture.apply(object)).rejects.toThrow(message);
  });

  it('explains the fields', async () => {
    expect(await run('explain', 'hplugin.spec.workload.tls')).toContain('a sidecar ends mTLS');
  });
});

// These share one Gateway, and each goes on from where the last one left it.
describe('a Gateway', () => {
  it('is waited for by a Tenant that came first, which also waits for its Secret', async () => {
    await fixture.apply(aTenant('acme', { apiKeys: [keyOf('ann')] }));
    await expect.poll(() => reasonOf('htenant/acme')).toBe('GatewayNotFound');
    await expect(fixture.patch('htenant/acme', { gatewayRef: { name: 'other' } })).rejects.toThrow(
      'gatewayRef cannot change',
    );

    await fixture.apply(aGateway());
    await ready('hgw/main');
    expect(await fixture.conditions('htenant/acme')).toMatchObject({
      Reconciling: { reason: 'SecretNotFound' },
    });

    await fixture.apply(
      aSecret('keys', { ann: 'MARKED-first\n' }),
      aGateway({ upstreams: [fixture.crm.upstream] }),
    );
    await ready('hgw/main', 'htenant/acme');
    await expect.poll(() => askEveryReplica('hello', 'MARKED-first')).toEqual(['hello']);
  });

  it('takes up a changed Secret', async () => {
    await fixture.apply(aSecret('keys', { ann: 'MARKED-second' }));

    await expect.poll(() => askEveryReplica('hello', 'MARKED-second')).toEqual(['hello']);
    expect(await askEveryReplica('hello', 'MARKED-first')).toEqual([expect.stringMatching(/^refused/)]);
  });

  it('serves no call while a required Plugin has never compiled', async () => {
    await fixture.apply(masking('pii', { nonsense: true }));
    await fixture.patch('hgw/main', { requiredPlugins: ['pii'] });

    expect(await stalled('hplugin/pii', 'InvalidSpec')).toContain('It is not in force.');
    await expect.poll(() => reasonOf('hgw/main')).toBe('RequiredPluginMissing');
    expect((await get('hplugin/pii')).status).not.toHaveProperty('enforcedGeneration');
    expect(await askEveryReplica(MAIL)).toEqual([expect.stringMatching(/^refused/)]);

    await fixture.apply(masking('pii', { redaction_text: 'hidden' }));
    await ready('hplugin/pii', 'hgw/main');
    expect(await askEveryReplica(MAIL)).toEqual(['hidden']);
  });

  it('keeps the last good version of a Plugin that compiles but does not load', async () => {
    const limiter = (config: object) =>
      aPlugin('limit', { builtin: 'rate_limiter', conditions: [{ tenantIds: ['acme'] }], config });
    await fixture.apply(limiter({ by_user: '1/h' }));
    await ready('hplugin/limit');

    await fixture.apply(
      limiter({
        by_user: '100/s',
        backend: 'redis',
        redis_url: 'rediss://redis',
        redis_ssl_ca_certs: '/absent.pem',
      }),
    );

    expect(await stalled('hplugin/limit', 'LoadFailed')).toContain('Generation 1 stays in force');
    const twoCalls = [
      await askEveryReplica('hello', 'MARKED-second'),
      await askEveryReplica('hello', 'MARKED-second'),
    ];
    expect(twoCalls).toEqual([['hello'], [expect.stringContaining('RATE_LIMIT')]]);
    await run('delete', 'hplugin/limit');
  });

  it('shows useful columns', async () => {
    await ready('hgw/main');
    const table = await run('get', 'hookgate');

    expect(table).toMatch(/gateway.hookgate.dev\/main +True +Enforced +1 +\d +1 +http:\/\/main-gateway\./);
    expect(table).toMatch(/plugin.hookgate.dev\/pii +True +Enforced +main +pii_filter +transform/);
    expect(table).toMatch(/tenant.hookgate.dev\/acme +True +Enforced +main/);
  });

  it('serves an edited well-known file at once', async () => {
    await fixture.patch('hgw/main', { wellKnown: { customFiles: { 'ai.txt': 'Tools only.' } } });
    await ready('hgw/main');

    const [url] = await fixture.replicaUrls();
    expect(await (await fetch(new URL('/.well-known/ai.txt', url))).text()).toBe('Tools only.');
    expect((await get('configmap/main-gateway-well-known')).data).toEqual({ 'ai.txt': 'Tools only.' });
  });

  it('may read its own config and nothing else', async () => {
    const kubeconfig = await kubeconfigOf(fixture.namespace, 'main-gateway');
    const asGateway = (what: string) => run('--kubeconfig', kubeconfig, 'get', what);

    await asGateway('secret/main-gateway-config-main');
    for (const what of [
      'secret/keys',
      'secret/main-gateway-ca-1',
      'secret/main-gateway-last-good-main',
      'secrets',
      'configmaps',
    ]) {
      await expect(asGateway(what)).rejects.toThrow('Forbidden');
    }
  });

  it('has its children mended', async () => {
    await run('delete', 'service/main-gateway');
    await run(
      'patch',
      'role/main-gateway',
      '--type=json',
      '--patch=[{"op":"remove","path":"/rules/2/resourceNames"}]',
    );
    await run('patch', 'configmap/main-gateway-well-known', '--patch={"data":{"stray":"x"}}');

    await run('wait', '--for=create', '--timeout=60s', 'service/main-gateway');
    await expect.poll(async () => (await get('role/main-gateway')).rules[2]).toHaveProperty('resourceNames');
    await expect
      .poll(async () => (await get('configmap/main-gateway-well-known')).data)
      .toEqual({ 'ai.txt': 'Tools only.' });
  });

  it("does not take over a stranger's object, nor let a Tenant read the operator's Secrets", async () => {
    await run('create', 'configmap', 'other-gateway-config', '--from-literal=mine=yes');
    await fixture.apply(
      aGateway({ replicas: 0 }, 'other'),
      aTenant('spy', { apiKeys: [{ user: 'spy', ...fromSecret('main-gateway-key', 'key') }] }),
    );

    expect(await stalled('hgw/other', 'NameTaken')).toContain('other-gateway-config');
    expect((await get('configmap/other-gateway-config')).data).toEqual({ mine: 'yes' });
    expect(await stalled('htenant/spy', 'NotAllowed')).toContain('made by the operator');
    await run('delete', 'hgw/other', 'htenant/spy');
  });

  it('admits a Tenant from another namespace when told to, and drops its data when that asks for it', async () => {
    const team = await freshNamespace('team');
    onTestFinished(() => deleteNamespace(team));
    const gatewayRef = { name: 'main', namespace: fixture.namespace };
    const tenant = aTenant('guest', {
      gatewayRef,
      apiKeys: [keyOf('gus')],
      database: { deletionPolicy: 'Delete' },
    });
    await apply(yamlOf(tenant, aSecret('keys', { gus: 'key-of-gus' })), team);
    await kubectl(['wait', '--namespace', team, '--for=condition=Stalled', '--timeout=60s', 'htenant/guest']);

    await fixture.apply(aSecret('admin', { url: POSTGRES_ADMIN_URL }));
    const allowedNamespaces = [{ name: team, kinds: ['Tenant'], tenantIds: ['guest'] }];
    await fixture.patch('hgw/main', { allowedNamespaces, database: { urlFrom: fromSecret('admin', 'url') } });
    await kubectl(['wait', '--namespace', team, '--for=condition=Ready', '--timeout=180s', 'htenant/guest']);
    expect(await askEveryReplica('hello', 'key-of-gus')).toEqual(['hello']);
    const { schema, loginSecret } = (await getJson(team, 'htenant/guest')).status.database;
    expect(decoded(await get(`secret/${loginSecret}`))).toMatchObject({ schema });
    const findSchema = () =>
      query(POSTGRES_ADMIN_URL, `SELECT FROM pg_namespace WHERE nspname = '${schema}'`);
    expect(await findSchema()).toHaveLength(1);

    await kubectl(['delete', '--namespace', team, 'htenant/guest']);
    expect(await findSchema()).toHaveLength(0);
    expect(await fixture.names('secrets,jobs')).not.toContainEqual(expect.stringContaining('guest'));
  });

  it("names PostgreSQL's answer while a Tenant's Job fails, and recovers when the Secret is mended", async () => {
    await ready('htenant/acme');
    await fixture.apply(
      aSecret('admin', {
        url: Object.assign(new URL(POSTGRES_ADMIN_URL), { password: 'MARKED-wrong' }).href,
      }),
      aTenant('late'),
    );
    await expect
      .poll(async () => (await fixture.conditions('htenant/late')).Ready?.message)
      .toContain('password authentication failed');
    // One that has its schema needs no Job for a new password.
    expect(await reasonOf('htenant/acme')).toBe('Enforced');

    await fixture.apply(aSecret('admin', { url: POSTGRES_ADMIN_URL }));
    await ready('htenant/late');
  });

  it('runs a worker for each CPU of its limit, and each enforces its plugins', async () => {
    await fixture.patch('hgw/main', { resources: { limits: { cpu: 2 }, requests: { cpu: '50m' } } });
    await ready('hgw/main');
    await run('rollout', 'status', 'deployment/main-gateway', '--timeout=180s');
    const [url] = await fixture.replicaUrls();

    const metrics = () => fetch(url!.replace(':8080/mcp', ':9090/metrics')).then((reply) => reply.text());
    await expect.poll(metrics).toMatch(/^hookgate_workers 2$/m);
    // Calls at the same time take a connection each, and the workers are dealt those in turn.
    const replies = await Promise.all(Array.from({ length: 4 }, () => echo(url!, MAIL)));
    expect(replies).toEqual(Array(4).fill('hidden'));

    await fixture.patch('hgw/main', { resources: null });
    await ready('hgw/main');
  });

  it('boots from its memory volume, or else from the mounted copy, while the API server is away', async () => {
    await run('rollout', 'restart', 'deployment/main-gateway');
    await run('rollout', 'status', 'deployment/main-gateway', '--timeout=180s');
    const [{ metadata }] = await fixture.pods(GATEWAY_PODS);
    const [url] = await fixture.replicaUrls();
    // To the gateway, an API server that refuses it is as good as away. The operator would mend the Role.
    await scaleOperator(0);
    onTestFinished(() => scaleOperator(2));
    await run('delete', 'rolebinding/main-gateway');

    for (const [prepare, source] of [
      ['', 'the memory volume'],
      ["fs.rmSync('/var/run/hookgate/config.json');", 'the mounted copy'],
    ]) {
      await run('exec', metadata.name, '--', 'node', '-e', `${prepare} process.kill(1)`).catch(
        () => 'It ends with its container.',
      );
      await expect.poll(() => run('logs', metadata.name)).toContain(`"from":"${source}"`);
      expect(await echo(url!, MAIL)).toBe('hidden');
    }
  });
});
