import type {
  V1ConfigMapProjection,
  V1Container,
  V1EnvVar,
  V1PolicyRule,
  V1Probe,
  V1Volume,
} from '@kubernetes/client-node';
import type { GatewaySpec } from '../../api/gateway.ts';
import { CONFIG_MOUNT, LOADED_MOUNT, shardFolder, WELL_KNOWN_MOUNT } from '../../manifests/mounts.ts';
import { GATEWAY_PORT, GATEWAY_TLS_PORT, OPS_PORT } from '../../manifests/ports.ts';
import { GROUP, type ResourceName } from '../../api/resource.ts';
import { ENTRIES_KEY, ENTRY_SLOTS, INDEX_KEY, PREVIOUS_KEY, WELL_KNOWN_SLOT } from '../../api/shards.ts';
import { workersOf } from '../../api/fields/workers.ts';
import { ROLE, ROLE_BINDING, SERVICE, SERVICE_ACCOUNT } from '../../kube/objects.ts';
import { passedOn } from './bodies.ts';
import { indexName, shardName } from './config.ts';
import { child, podLabels, type Child, type OperatorSettings, type Parent } from './meta.ts';
import { gatewayName } from './names.ts';
import { userEnv, type SecretValues } from './pod-data.ts';
import { deployment, disruptionBudget, ENDPOINT_LAG_SECONDS, hookgateContainer } from './pod.ts';
import { podBasics, stopAfter, type PodPlan } from './pod.ts';

const DEFAULT_RESOURCES = { requests: { cpu: '50m', memory: '128Mi' } };

export function gatewayHost(gateway: ResourceName): string {
  return `${gatewayName(gateway)}.${gateway.namespace}.svc`;
}

/** The gateway may read its own config, and nothing else. */
export function gatewayAccess(gateway: Parent): Child[] {
  const name = gatewayName(gateway);
  const place = { parent: gateway };
  const shards = ENTRY_SLOTS.map((slot) => shardName(gateway, slot));
  const rule = (resource: string, verbs: string[], resourceNames: string[]): V1PolicyRule => ({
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
function configVolumes(gateway: Parent): V1Volume[] {
  const source = (kind: 'ConfigMap' | 'Secret', slot: string): V1ConfigMapProjection => ({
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

function container({ gateway, spec, settings }: GatewayVersion, env: V1EnvVar[]): V1Container {
  const probe = (path: string): V1Probe => ({ httpGet: { path, port: 'ops' }, timeoutSeconds: 5 });
  const workers = workersOf(spec);
  const workerFlags = workers > 1 ? ['--workers', String(workers)] : [];
  return {
    ...hookgateContainer('gateway', ['gateway', '--index', indexName(gateway), ...workerFlags], settings),
    env,
    ports: [
      { name: 'http', containerPort: GATEWAY_PORT },
      { name: 'https', containerPort: GATEWAY_TLS_PORT },
      { name: 'ops', containerPort: OPS_PORT },
    ],
    ...passedOn<V1Container>({ resources: spec.resources ?? DEFAULT_RESOURCES }),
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

/** One version of a Gateway. */
export interface GatewayVersion {
  gateway: Parent;
  spec: GatewaySpec;
  secrets: SecretValues;
  settings: OperatorSettings;
}

export function gatewayPod(version: GatewayVersion): PodPlan {
  const { gateway, spec, secrets } = version;
  const { env, objects } = userEnv(gateway, spec, secrets);
  return {
    data: objects,
    spec: {
      ...podBasics(spec),
      serviceAccountName: gatewayName(gateway),
      terminationGracePeriodSeconds: 45,
      containers: [container(version, env)],
      volumes: configVolumes(gateway),
    },
  };
}

/** What runs a Gateway, given its access. Its config and its certificates are built in other files. */
export function gatewayChildren(version: GatewayVersion, serviceAccountUid: string): Child[] {
  const { gateway, spec } = version;
  const name = gatewayName(gateway);
  const labels = podLabels(gateway, 'gateway');
  // A pod's token dies with its ServiceAccount, and the kubelet may keep it for most of an hour.
  const annotations = { [`${GROUP}/service-account`]: serviceAccountUid };
  const pod = gatewayPod(version);
  const ports = [{ name: 'http', port: GATEWAY_PORT, targetPort: 'http' }];
  if (spec.tls !== undefined) ports.push({ name: 'https', port: GATEWAY_TLS_PORT, targetPort: 'https' });
  return [
    child(SERVICE, name, { parent: gateway }, { spec: { selector: labels, ports } }),
    disruptionBudget(name, gateway, labels),
    ...pod.data,
    deployment(name, gateway, { replicas: spec.replicas, labels, annotations, pod }),
  ];
}
