import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import type { KubeObject } from '../../src/kube/objects.ts';
import { checkCertificate, checkReplacedPods, checkRollout } from '../../src/operator/child-health.ts';
import { renderChildren } from '../../src/operator/children/render.ts';
import { podPlanOf } from '../../src/operator/rollout/own-pods.ts';
import { compileYaml, manifestsFromYaml } from '../support/manifests.ts';
import { aGateway, aPlugin, aSecret, fromSecret, yamlOf } from '../support/objects.ts';

function childrenOf(workload: object, more: object = {}) {
  const plugin = aPlugin('guard', {
    workload: { image: 'guard', ...workload },
    hooks: ['tool_pre_invoke'],
    ...more,
  });
  const yaml = yamlOf(aGateway(), plugin, aSecret('model', { key: 'hunter2' }));
  const { gateways, configMaps } = manifestsFromYaml(yaml);
  const settings = { image: 'hookgate', namespace: 'hookgate-system' };
  const children = renderChildren(
    gateways[0]!,
    compileYaml(yaml, { target: 'cluster' }),
    configMaps,
    settings,
  );
  // By kind and the start of the name.
  return (kind: string, name = 'guard-plugin') =>
    JSON.parse(
      JSON.stringify(children.find((child) => child.kind === kind && child.metadata.name.startsWith(name))),
    );
}

describe("a workload's objects", () => {
  it('have every field that its owner wrote', () => {
    const probe = (command: string) => ({ exec: { command: [command] } });
    const ofContainer = {
      resources: { limits: { memory: '1Gi' } },
      startupProbe: probe('started'),
      readinessProbe: probe('ready'),
      livenessProbe: probe('alive'),
    };
    const ofPod = {
      imagePullSecrets: [{ name: 'registry' }],
      nodeSelector: { pool: 'gpu' },
      affinity: { nodeAffinity: {} },
      tolerations: [{ key: 'gpu' }],
      topologySpreadConstraints: [{ topologyKey: 'zone' }],
      priorityClassName: 'high',
    };
    const variable = { name: 'MODEL_KEY', valueFrom: fromSecret('model', 'key') };

    const child = childrenOf({ replicas: 3, env: [variable], ...ofContainer, ...ofPod });
    const { spec } = child('Deployment');
    const copy = child('Secret', 'guard-plugin-env-');

    expect(spec).toMatchObject({
      replicas: 3,
      template: { spec: { ...ofPod, automountServiceAccountToken: false } },
    });
    const [server] = spec.template.spec.containers;
    expect(server).toMatchObject({ ...ofContainer, volumeMounts: [] });
    expect(server.env).toEqual(
      expect.arrayContaining([
        { name: 'MODEL_KEY', valueFrom: fromSecret(copy.metadata.name, 'MODEL_KEY') },
        { name: 'PLUGINS_SERVER_HOST', value: '127.0.0.1' },
      ]),
    );
  });

  it("hold a variable's value exactly as its Secret does, under a name that changes with it", () => {
    const plugin = aPlugin('guard', {
      workload: { image: 'guard', env: [{ name: 'SSH_KEY', valueFrom: fromSecret('model', 'key') }] },
    });
    const copyOf = (key: string, hashKey = 'key') => {
      const { outcomes } = compileYaml(yamlOf(aGateway(), plugin, aSecret('model', { key })), {
        target: 'cluster',
      });
      const { resource, current } = outcomes.get('Plugin/default/guard')!;
      const settings = { image: 'hookgate', namespace: 'hookgate-system' };
      const { data } = podPlanOf(resource, current!.snapshot, { gateway: resource, hashKey, settings })!;
      return data.find(({ type }) => type.kind === 'Secret')!.manifest;
    };

    expect(copyOf('one\n')).toMatchObject({ immutable: true, data: { SSH_KEY: btoa('one\n') } });
    const names = [
      copyOf('one'),
      copyOf('one'),
      copyOf('one\n'),
      copyOf('two'),
      copyOf('one', 'another key'),
    ];
    expect(new Set(names.map(({ metadata }) => metadata.name)).size).toBe(4);
  });

  it("admit only the gateway to the plugin, whose certificate is no client's", () => {
    const child = childrenOf({});

    const [toPlugin, toHealth] = child('NetworkPolicy').spec.ingress;
    expect(toPlugin).toMatchObject({
      from: [{ podSelector: child('Deployment', 'main-gateway').spec.selector }],
      ports: [{ port: 'mtls' }],
    });
    expect(toHealth.ports).toEqual([{ protocol: 'TCP', port: 18_444 }]);
    expect(child('Certificate', 'guard-plugin-server').spec.usages).toEqual([
      'digital signature',
      'server auth',
    ]);
  });

  it('give CPEX a file that Jinja and YAML 1.1 leave as it was written', () => {
    const config = { numbers: [1e-7, 1.5e-7, -1e21], text: '{{ env.HOME }} {# 1e-7 \\" \u0085' };

    const file = childrenOf({ kind: 'guard.Guard' }, { config })('ConfigMap', 'guard-plugin-config').data[
      'config.yaml'
    ];

    expect(file).toContain('[1.0e-7,1.5e-7,-1.0e+21]');
    expect(file).not.toMatch(/\{[{#%]|\u0085/);
    expect(parse(file).plugins[0].config).toEqual(config);
  });
});

describe('status names', () => {
  const having = (condition: object) =>
    ({
      metadata: { name: 'guard' },
      spec: { template: { metadata: {} } },
      status: { conditions: [condition] },
    }) as KubeObject;

  it('a pod that the cluster refuses', () => {
    const deployment = having({ type: 'ReplicaFailure', status: 'True', message: 'exceeded quota' });

    expect(checkRollout(deployment, [])).toMatchObject({
      state: 'stalled',
      reason: 'PodRefused',
      message: 'exceeded quota',
    });
  });

  it('a pod of an earlier version, for as long as it takes calls', () => {
    const of = (template: string) => ({ annotations: { 'hookgate.dev/template': template } });
    const deployment = { ...having({}), spec: { template: { metadata: of('new') } }, status: {} };
    const pod = (template: string, status: string) =>
      ({ ...having({ type: 'Ready', status }), metadata: { name: template, ...of(template) } }) as KubeObject;

    expect(checkReplacedPods(deployment, [pod('new', 'True'), pod('old', 'True')])).toMatchObject({
      reason: 'Draining',
      message: expect.stringContaining('Pod old'),
    });
    expect(checkReplacedPods(deployment, [pod('new', 'True'), pod('old', 'False')])).toBeUndefined();
  });

  it('a certificate that cannot be issued', () => {
    const certificate = having({ type: 'Issuing', status: 'False', reason: 'Failed', message: 'denied' });

    expect(checkCertificate(certificate, 'guard')).toMatchObject({
      state: 'stalled',
      reason: 'CertificateFailed',
      message: 'Certificate guard: denied',
    });
  });
});
