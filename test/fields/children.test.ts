// The fields that shape what the operator creates, where no test of a whole feature shows their effect.
import { describe, expect, it } from 'vitest';
import { renderChildren } from '../../src/operator/children/render.ts';
import { compileYaml, manifestsFromYaml } from '../support/manifests.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, yamlOf } from '../support/objects.ts';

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

    const copy = child('Secret', 'main-gateway-env-').metadata.name;
    expect(child('Deployment', 'main-gateway').spec.template.spec).toMatchObject({
      ...ofPod,
      containers: [{ resources, env: [env[0], { name: 'SECRET', valueFrom: fromSecret(copy, 'SECRET') }] }],
    });
  });

  it('replicas and workers say how many pods there are, and how many processes in each', () => {
    const { spec } = childrenOf({ replicas: 5, workers: 3 })('Deployment', 'main-gateway');

    expect(spec.replicas).toBe(5);
    expect(spec.template.spec.containers[0].args.join(' ')).toMatch(/--workers[ =]3/);
  });

  it('expose passes on classes, annotations, parents and host names', () => {
    const httpRoute = {
      parentRefs: [{ name: 'edge', namespace: 'infra', sectionName: 'https' }],
      hostnames: ['mcp.example.com'],
    };
    const service = { type: 'LoadBalancer', annotations: { balancer: 'internal' } };
    const ingress = {
      host: 'mcp.example.com',
      className: 'nginx',
      tlsSecretName: 'public',
      annotations: { issuer: 'public' },
    };

    const child = childrenOf({ expose: { service, ingress, httpRoute } });

    expect(child('Service', 'main-gateway-external')).toMatchObject({
      metadata: { annotations: service.annotations },
      spec: { type: 'LoadBalancer' },
    });
    expect(child('Ingress', 'main-gateway')).toMatchObject({
      metadata: { annotations: ingress.annotations },
      spec: { ingressClassName: 'nginx', rules: [{ host: ingress.host }], tls: [{ secretName: 'public' }] },
    });
    expect(child('HTTPRoute', 'main-gateway').spec).toMatchObject(httpRoute);
  });

  it("a workload's container has its image, command, arguments, user, requests and variables", () => {
    const start = {
      image: 'words:2',
      command: ['serve'],
      args: ['--strict'],
      resources: { requests: { cpu: '2' } },
    };
    const env = [{ name: 'MODEL', value: 'small' }];

    const child = childrenOf({}, aWorkload({ ...start, env, runAsUser: 1234 }));

    const [server] = child('Deployment', 'guard-plugin').spec.template.spec.containers;
    expect(server).toMatchObject({
      ...start,
      env: expect.arrayContaining(env),
      securityContext: { runAsUser: 1234 },
    });
  });

  it("a workload's sidecar relays its protocol to its port, and a native one has no sidecar", () => {
    const containersOf = (tls?: string) =>
      childrenOf({}, aWorkload({ protocol: 'grpc', port: 7000, tls }))('Deployment', 'guard-plugin').spec
        .template.spec.containers;

    const [server, sidecar] = containersOf();
    expect(server.env).toContainEqual({ name: 'PLUGINS_GRPC_SERVER_PORT', value: '7000' });
    expect(sidecar.args.join(' ')).toContain('--protocol grpc --target-port 7000');
    expect(containersOf('native')).toMatchObject([{ ports: [{ name: 'mtls', containerPort: 7000 }] }]);
  });

  it("a workload's pods run as its service account", () => {
    const child = childrenOf(
      { allowedServiceAccounts: ['model'] },
      aWorkload({ serviceAccountName: 'model' }),
    );

    expect(child('Deployment', 'guard-plugin').spec.template.spec.serviceAccountName).toBe('model');
  });

  it('a CPEX server is told its plugin under pluginName', () => {
    const child = childrenOf({}, aWorkload({ kind: 'guard.Guard', pluginName: 'WordGuard' }));

    expect(child('ConfigMap', 'guard-plugin-config').data['config.yaml']).toContain('"name":"WordGuard"');
  });

  it("certificates last durationHours, and come from that generation of the Gateway's CA", () => {
    const child = childrenOf({ certificates: { caGeneration: 2, durationHours: 48 } }, aWorkload());

    expect(child('Certificate', 'main-gateway-ca-2').spec.isCA).toBe(true);
    for (const name of ['main-gateway-client', 'guard-plugin-server'])
      expect(child('Certificate', name).spec).toMatchObject({
        duration: '48h',
        issuerRef: { name: 'main-gateway-ca-2' },
      });
  });

  it('certificates come from the issuer that is named', () => {
    const issuerRef = { name: 'company', kind: 'ClusterIssuer' };

    const child = childrenOf({ certificates: { issuerRef } }, aWorkload());

    for (const name of ['main-gateway-client', 'guard-plugin-server'])
      expect(child('Certificate', name).spec.issuerRef).toMatchObject(issuerRef);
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
