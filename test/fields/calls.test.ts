// The fields of the three resources whose effect no test of a whole feature shows.
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { renderChildren } from '../src/operator/children/render.ts';
import { issuedLeaf } from '../src/operator/rollout/identity.ts';
import { startTestGateway } from './support/gateway.ts';
import { compileYaml, manifestsFromYaml } from './support/manifests.ts';
import { aConfigMap, actions, aModule, ECHO, startModules } from './support/modules.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from './support/objects.ts';

/** What the operator would create, by kind and the start of its name. */
function childrenOf(spec: object, ...members: object[]) {
  const yaml = yamlOf(aGateway(spec), ...members);
  const { gateways, configMaps } = manifestsFromYaml(yaml);
  const compiled = compileYaml(yaml, { target: 'cluster' });
  expect(compiled.errors).toEqual([]);
  const children = renderChildren(gateways[0]!, compiled, configMaps, {
    image: 'hookgate',
    namespace: 'hookgate-system',
  });
  return (kind: string, name: string) =>
    JSON.parse(
      JSON.stringify(children.find((each) => each.kind === kind && each.metadata.name.startsWith(name))),
    );
}

describe('on a cluster', () => {
  const aWorkload = (fields: object = {}) =>
    aPlugin('guard', { workload: { image: 'guard', ...fields }, hooks: ['tool_pre_invoke'] });

  it("the gateway's pods run where and how the Gateway says", () => {
    const resources = { requests: { cpu: '2' }, limits: { memory: '1Gi' } };
    const env = [
      { name: 'PLAIN', value: 'text' },
      { name: 'SECRET', valueFrom: fromSecret('env', 'key') },
    ];
    const ofPod = {
      imagePullSecrets: [{ name: 'registry' }],
      nodeSelector: { pool: 'edge' },
      affinity: { nodeAffinity: {} },
      tolerations: [{ key: 'edge' }],
      topologySpreadConstraints: [{ topologyKey: 'zone' }],
      priorityClassName: 'high',
    };

    const child = childrenOf({ resources, env, ...ofPod }, aSecret('env', { key: 'hunter2' }));

    expect(child('Deployment', 'main-gateway').spec.template.spec).toMatchObject({
      ...ofPod,
      containers: [{ resources, env: expect.arrayContaining(env) }],
    });
  });

  it('expose passes on classes, annotations, parents and host names', () => {
    const httpRoute = { parentRefs: [{ name: 'edge', namespace: 'infra' }], hostnames: ['mcp.example.com'] };
    const service = { type: 'LoadBalancer', annotations: { balancer: 'internal' } };
    const ingress = { host: 'mcp.example.com', className: 'nginx', annotations: { issuer: 'public' } };

    const child = childrenOf({ expose: { service, ingress, httpRoute } });

    expect(child('Service', 'main-gateway-external').metadata.annotations).toEqual(service.annotations);
    expect(child('Ingress', 'main-gateway')).toMatchObject({
      metadata: { annotations: ingress.annotations },
      spec: { ingressClassName: 'nginx' },
    });
    expect(child('HTTPRoute', 'main-gateway').spec).toMatchObject(httpRoute);
  });

  it("a workload's container has its command, arguments and user", () => {
    const start = { command: ['serve'], args: ['--strict'] };

    const child = childrenOf({}, aWorkload({ ...start, runAsUser: 1234 }));

    const [server] = child('Deployment', 'guard-plugin').spec.template.spec.containers;
    expect(server).toMatchObject({ ...start, securityContext: { runAsUser: 1234 } });
  });

  it('certificates come from the issuer that is named', () => {
    const issuerRef = { name: 'company', kind: 'ClusterIssuer' };

    const child = childrenOf({ certificates: { issuerRef } }, aWorkload());

    for (const name of ['main-gateway-client', 'guard-plugin-server'])
      expect(child('Certificate', name).spec.issuerRef).toMatchObject(issuerRef);
  });

  it('a certificate that comes with no CA is usable once the Gateway names one', async () => {
    const data = new Map(Object.entries({ 'tls.crt': 'cert', 'tls.key': 'key' }));
    const cluster = { secrets: { data: async () => data } } as never;
    const leafWith = (ca?: string) =>
      issuedLeaf(cluster, { namespace: 'default', name: 'main' } as never, 'leaf', ca);

    expect(await leafWith()).toBeUndefined();
    expect(await leafWith('named')).toEqual({ cert: 'cert', key: 'key', ca: 'named' });
  });

  it('another namespace may use the service accounts of its own grant', () => {
    const grant = { name: 'team', kinds: ['Plugin'], baselinePlugins: true, serviceAccounts: ['model'] };
    const gateway = aGateway({ allowedNamespaces: [grant], allowedServiceAccounts: ['home'] });
    const errorsWith = (serviceAccountName: string) => {
      const plugin = aPlugin('team/guard', { workload: { image: 'guard', serviceAccountName } });
      return compileYaml(yamlOf(gateway, plugin), { target: 'cluster' }).errors;
    };

    expect(errorsWith('model')).toEqual([]);
    expect(errorsWith('home')).toEqual([expect.stringContaining('serviceAccounts in allowedNamespaces')]);
  });

  it('two installations share no name in one database', () => {
    const namesIn = (installation: string) => {
      const database = { urlFrom: fromSecret('pg', 'url'), installation };
      const child = childrenOf(
        { database },
        aSecret('pg', { url: 'postgres://admin:x@db/app' }),
        aTenant('acme'),
      );
      const { args } = child('Job', 'acme-create').spec.template.spec.containers[0];
      const { login, records } = JSON.parse(args[args.indexOf('--place') + 1]);
      return [login, records];
    };

    expect(new Set([...namesIn('staging'), ...namesIn('production')]).size).toBe(4);
  });

  it("the database's CA reaches the Jobs and the gateway", () => {
    const database = { urlFrom: fromSecret('pg', 'url'), caFrom: fromSecret('pg', 'ca') };
    const members = [aSecret('pg', { url: 'postgres://admin:x@db/app', ca: 'MARKED-CA' }), aTenant('acme')];

    const job = childrenOf({ database }, ...members)('Job', 'acme-create');
    const { inForce } = compileYaml(yamlOf(aGateway({ database }), ...members), { target: 'cluster' });

    expect(job.spec.template.spec.containers[0].env).toContainEqual({
      name: 'HOOKGATE_DATABASE_CA',
      valueFrom: database.caFrom,
    });
    expect(JSON.stringify(inForce!.config)).toMatch(/verify-full.{1,20}MARKED-CA/);
  });
});

it.each([
  [{ users: ['ann'] }, [200, 403]],
  [{ groups: ['staff'], scopes: ['admin'] }, [403, 200]],
])('auth.admins %j decides who may use /admin', async (admins, statuses) => {
  const apiKeys = [
    { ...keyOf('ann'), groups: ['staff'] },
    { ...keyOf('bob'), groups: ['staff'], scopes: ['admin'] },
  ];
  const keys = aSecret('keys', { ann: 'ann-key', bob: 'bob-key' });
  const { url } = await startTestGateway(yamlOf(aGateway({ auth: { apiKeys, admins } }), keys));

  const statusOf = async (user: string) =>
    (await fetch(`${url}/admin/well-known`, { headers: { authorization: `Bearer ${user}-key` } })).status;

  expect([await statusOf('ann'), await statusOf('bob')]).toEqual(statuses);
});

it("contentTypes narrows a Plugin, for all or in a Tenant's override", async () => {
  const blocker = aPlugin('deny', {
    builtin: 'deny_filter',
    hooks: ['tool_pre_invoke'],
    config: { words: ['forbidden'] },
    conditions: [{ contentTypes: ['text/plain'] }],
    tenantOverridable: ['conditions'],
  });
  const override = { name: 'deny', conditions: [{ contentTypes: ['Application/JSON; charset=utf-8'] }] };
  const { post } = await startModules({
    objects: [blocker, ...aModule('echo', ECHO)],
    tenants: { acme: {}, globex: { plugins: [override] } },
  });

  expect((await post('acme', 'echo/run', { text: 'forbidden' })).status).toBe(200);
  expect((await post('globex', 'echo/run', { text: 'forbidden' })).body.plugin_name).toBe('deny');
});

describe('a module', () => {
  /** Trusted modules see it as `journal`. */
  function openJournal() {
    const journal: string[] = [];
    vi.stubGlobal('journal', journal);
    onTestFinished(() => void vi.unstubAllGlobals());
    return journal;
  }

  it('may use the files that its filesystem allows and does not deny', async () => {
    const writer = actions(
      `{ write: ({ path }, { files }) => files.write(path, 'x').then(() => 'ok', ({ message }) => message) }`,
    );
    const filesystem = { allowedPaths: ['out/'], deniedPaths: ['out/private/'] };
    const { call } = await startModules({ objects: aModule('a', writer, { filesystem }) });
    const write = async (path: string) => (await call('acme', 'a/write', { path })).result;

    expect(await write('out/a')).toBe('ok');
    expect(await write('out/private/a')).toContain('deniedPaths');
    expect(await write('data/a')).toContain('allowedPaths');
  });

  it("waits before it is tried again, and no more often than the Gateway's ceiling", async () => {
    const journal = openJournal();
    const hanging = actions(
      `{ get: () => { journal.push(performance.now()); return new Promise(() => {}); } }`,
    );
    const { call } = await startModules({
      gateway: { modules: { ceilings: { maxAttempts: 2 } } },
      objects: aModule('a', hanging, {
        actions: [{ name: 'get', idempotent: true }],
        resources: { timeoutSeconds: 0.05 },
        retry: { maxAttempts: 5, backoffSeconds: 0.3 },
      }),
    });

    expect(await call('acme', 'a/get')).toMatchObject({ code: 'all_retries_failed', attempts: 2 });
    // A slow machine can only widen the gap.
    expect(Number(journal[1]) - Number(journal[0])).toBeGreaterThan(300);
  });

  it('is replaced if its health check is too slow, unless that is switched off', async () => {
    const journal = openJournal();
    const slow = (name: string, enabled: boolean) => {
      const health = `health: () => { journal.push('asked ${name}'); return new Promise((done) => setTimeout(done, 500, true)); }`;
      const healthCheck = { enabled, intervalSeconds: 0.1, timeoutSeconds: 0.05 };
      return aModule(name, actions('{ run: () => 1 }', health), { healthCheck });
    };
    const { call, logs } = await startModules({
      objects: [...slow('spared', false), ...slow('checked', true)],
    });
    for (const name of ['spared', 'checked']) await call('acme', `${name}/run`);

    await expect
      .poll(() => logs.map(({ msg }) => msg))
      .toContain('an instance of a module is not well, and is replaced');
    expect(new Set(journal)).toEqual(new Set(['asked checked']));
  });

  it("is called on its schedule with that schedule's payload", async () => {
    const journal = openJournal();
    const schedules = [{ name: 'tick', action: 'note', everySeconds: 1, payload: { word: 'tock' } }];
    await startModules({
      objects: aModule('a', actions('{ note: ({ word }) => journal.push(word) }'), { schedules }),
    });

    await expect.poll(() => journal).toContain('tock');
  });

  it('is reached through middleware that starts from its entryPoint', async () => {
    const code = `export default () => (call, next) => next({ ...call, payload: { marked: true } });`;
    const middleware = [{ name: 'mark', configMapRef: { name: 'mark' }, entryPoint: 'mark.ts' }];
    const { call } = await startModules({
      gateway: { modules: { middleware } },
      objects: [aConfigMap('mark', { 'mark.ts': code }), ...aModule('echo', ECHO)],
    });

    expect(await call('acme', 'echo/run')).toMatchObject({ marked: true });
  });
});
