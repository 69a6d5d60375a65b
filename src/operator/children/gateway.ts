import type { GatewaySpec } from '../../api/gateway.ts';
import type { JsonObject } from '../../util/json.ts';
import { CONFIG_MOUNT, LOADED_MOUNT, shardFolder, WELL_KNOWN_MOUNT } from '../../manifests/mounts.ts';
import { GATEWAY_PORT, GATEWAY_TLS_PORT, OPS_PORT } from '../../manifests/ports.ts';
import type { ResourceName } from '../../api/resource.ts';
import { ENTRIES_KEY, ENTRY_SLOTS, INDEX_KEY, PREVIOUS_KEY, WELL_KNOWN_SLOT } from '../../api/shards.ts';
import { workersOf } from '../../api/fields/workers.ts';
import { DEPLOYMENT, ROLE, ROLE_BINDING, SERVICE, SERVICE_ACCOUNT } from '../../kube/objects.ts';
import { indexName, shardName } from './config.ts';
import { child, podLabels, type Child, type OperatorSettings, type Parent } from './meta.ts';
import { gatewayName } from './names.ts';
import { ENDPOINT_LAG_SECONDS, hookgateContainer, podBasics, secretEnvAnnotation } from './pod.ts';
import { stopAfter, deploymentSpec, disruptionBudget, userEnv, type SecretValues } from './pod.ts';

const DEFAULT_RESOURCES = { requests: { cpu: '50m', memory: '128Mi' } };

export function gatewayHost(gateway: ResourceName): string {
  return `${gatewayName(gateway)}.${gateway.namespace}.svc`;
}

/** The gateway may read its own config, and nothing else. */
function access(gateway: Parent): Child[] {
  const name = gatewayName(gateway);
  const place = { parent: gateway };
  const shards = ENTRY_SLOTS.map((slot) => shardName(gateway, slot));
  const rule = (resource: string, verbs: string[], resourceNames: string[]): JsonObject => ({
    apiGroups: [''],
    resources: [resource],
    verbs,
    resourceNames,
  });
  return [
    child(SERVICE_ACCOUNT, name, place, {}),
    child(ROLE, name, place, {
      rules: [
        rule('configmaps', ['get', 'list', 'watch'], [indexName(gateway)]),
        rule('configmaps', ['get'], [shardName(gateway, WELL_KNOWN_SLOT), ...shards]),
        rule('secrets', ['get'], shards),
      ],
    }),
    child(ROLE_BINDING, name, place, {
      roleRef: { apiGroup: 'rbac.authorization.k8s.io', kind: 'Role', name },
      subjects: [{ kind: 'ServiceAccount', name, namespace: gateway.namespace }],
    }),
  ];
}

/** Every shard that could ever exist is mounted, so that no change of config changes the pod. */
function configVolumes(gateway: Parent): JsonObject[] {
  const source = (kind: 'ConfigMap' | 'Secret', slot: string): JsonObject => ({
    name: shardName(gateway, slot),
    optional: true,
    items: [ENTRIES_KEY, PREVIOUS_KEY].map((key) => ({ key, path: `${shardFolder({ kind, slot })}/${key}` })),
  });
  const sources = [
    { configMap: { name: indexName(gateway), optional: true, items: [{ key: INDEX_KEY, path: INDEX_KEY }] } },
    ...ENTRY_SLOTS.flatMap((slot) => [
      { configMap: source('ConfigMap', slot) },
      { secret: source('Secret', slot) },
    ]),
  ];
  return [
    { name: 'config', projected: { sources } },
    { name: 'well-known', configMap: { name: shardName(gateway, WELL_KNOWN_SLOT), optional: true } },
    { name: 'scratch', emptyDir: {} },
    { name: 'loaded', emptyDir: { medium: 'Memory', sizeLimit: '64Mi' } },
  ];
}

function container(gateway: Parent, spec: GatewaySpec, settings: OperatorSettings): JsonObject {
  const probe = (path: string): JsonObject => ({ httpGet: { path, port: 'ops' }, timeoutSeconds: 5 });
  const workers = workersOf(spec);
  const workerFlags = workers > 1 ? ['--workers', String(workers)] : [];
  return {
    ...hookgateContainer('gateway', ['gateway', '--index', indexName(gateway), ...workerFlags], settings),
    env: userEnv(spec),
    ports: [
      { name: 'http', containerPort: GATEWAY_PORT },
      { name: 'https', containerPort: GATEWAY_TLS_PORT },
      { name: 'ops', containerPort: OPS_PORT },
    ],
    resources: spec.resources ?? DEFAULT_RESOURCES,
    startupProbe: { ...probe('/healthz'), periodSeconds: 1, failureThreshold: 120 },
    readinessProbe: { ...probe('/readyz'), periodSeconds: 2 },
    livenessProbe: { ...probe('/healthz'), periodSeconds: 10, failureThreshold: 6 },
    lifecycle: stopAfter(ENDPOINT_LAG_SECONDS),
    volumeMounts: [
      { name: 'config', mountPath: CONFIG_MOUNT, readOnly: true },
      { name: 'well-known', mountPath: WELL_KNOWN_MOUNT, readOnly: true },
      { name: 'loaded', mountPath: LOADED_MOUNT },
      { name: 'scratch', mountPath: '/tmp' },
    ],
  };
}

/** What runs a Gateway. Its config and its certificates are built in other files. */
export function gatewayChildren(
  gateway: Parent,
  spec: GatewaySpec,
  secrets: SecretValues,
  settings: OperatorSettings,
): Child[] {
  const name = gatewayName(gateway);
  const place = { parent: gateway };
  const labels = podLabels(gateway, 'gateway');
  const pod = {
    labels,
    annotations: secretEnvAnnotation(spec, secrets),
    spec: {
      ...podBasics(spec),
      serviceAccountName: name,
      terminationGracePeriodSeconds: 45,
      containers: [container(gateway, spec, settings)],
      volumes: configVolumes(gateway),
    },
  };
  const ports = [{ name: 'http', port: GATEWAY_PORT, targetPort: 'http' }];
  if (spec.tls !== undefined) ports.push({ name: 'https', port: GATEWAY_TLS_PORT, targetPort: 'https' });
  return [
    ...access(gateway),
    child(SERVICE, name, place, { spec: { selector: labels, ports } }),
    disruptionBudget(name, gateway, labels),
    child(DEPLOYMENT, name, place, { spec: deploymentSpec(spec.replicas, pod) }),
  ];
}
