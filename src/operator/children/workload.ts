import type { V1NetworkPolicyPeer, V1Volume } from '@kubernetes/client-node';
import type { Workload } from '../../api/fields/workload.ts';
import { keyedHash } from '../../util/hash.ts';
import { CONFIG_VARIABLE } from '../../cpex/plugin-server.ts';
import type { PluginSpec } from '../../api/plugin.ts';
import { SIDECAR_HEALTH_PORT } from '../../manifests/ports.ts';
import { GROUP, type ResourceName } from '../../api/resource.ts';
import { CPEX_PATH_VARIABLE, serverConfig } from '../../compile/workload-server.ts';
import { NETWORK_POLICY, SERVICE, type KubeObject } from '../../kube/objects.ts';
import { caId, type Identity, type PodTrust } from '../rotation.ts';
import type { NetworkPolicySpec } from './bodies.ts';
import { identityName, identitySecret } from './identity.ts';
import { child, COMPONENT_LABEL, podLabels, type Child, type OperatorSettings, type Parent } from './meta.ts';
import { workloadName } from './names.ts';
import { immutableData, userEnv, type SecretValues } from './pod-data.ts';
import { deployment, disruptionBudget, podBasics, type PodPlan } from './pod.ts';
import { WORKLOAD_SERVICE_PORT } from './workload-address.ts';
import { workloadContainers, type ConfigDelivery } from './workload-pod.ts';

const CONFIG_FOLDER = '/etc/hookgate/plugin';
const ISSUER_ANNOTATION = `${GROUP}/issuer`;
const TRUSTS_ANNOTATION = `${GROUP}/trusts`;

/** One version of a workload Plugin. */
export interface WorkloadVersion {
  plugin: Parent;
  spec: PluginSpec;
  workload: Workload;
  gateway: ResourceName;
  secrets: SecretValues;
  settings: OperatorSettings;
}

export interface WorkloadInput extends WorkloadVersion {
  identity: Identity;
}

interface ConfigParts extends Omit<ConfigDelivery, 'userEnv'> {
  object: Child;
  volumes: V1Volume[];
}

function configParts({ plugin, spec, secrets }: WorkloadVersion): ConfigParts {
  const { json, cpexFile } = serverConfig(plugin.name, spec, secrets.values);
  const data: Record<string, string> = { 'config.json': json, ...(cpexFile && { 'config.yaml': cpexFile }) };
  const isSecret = (spec.configFrom ?? []).length > 0;
  const object = immutableData(plugin, { suffix: 'plugin-config', data, isSecret }, secrets.hashKey);
  const { name } = object.manifest.metadata;

  const keyRef = { name, key: 'config.json' };
  const valueFrom = isSecret ? { secretKeyRef: keyRef } : { configMapKeyRef: keyRef };
  const parts: ConfigParts = {
    object,
    env: [{ name: CONFIG_VARIABLE, valueFrom }],
    volumeMounts: [],
    volumes: [],
  };
  if (cpexFile !== undefined) {
    parts.env.push({ name: CPEX_PATH_VARIABLE, value: `${CONFIG_FOLDER}/config.yaml` });
    parts.volumeMounts.push({ name: 'config', mountPath: CONFIG_FOLDER, readOnly: true });
    parts.volumes.push({
      name: 'config',
      ...(isSecret ? { secret: { secretName: name } } : { configMap: { name } }),
    });
  }
  return parts;
}

export function workloadPod(version: WorkloadVersion): PodPlan {
  const { plugin, workload, gateway, secrets, settings } = version;
  const config = configParts(version);
  const { env, objects } = userEnv(plugin, workload, secrets);
  return {
    data: [config.object, ...objects],
    spec: {
      ...podBasics(workload),
      serviceAccountName: workload.serviceAccountName,
      automountServiceAccountToken: workload.serviceAccountName !== undefined,
      containers: workloadContainers(workload, { ...config, userEnv: env }, gateway, settings),
      volumes: [{ name: 'tls', secret: { secretName: identityName(plugin) } }, ...config.volumes],
    },
  };
}

/** A change of CA rolls the pods, so that the operator can tell from a pod what it presents and trusts. */
function trustAnnotations({ workload, identity, secrets }: WorkloadInput): Record<string, string> {
  return {
    [ISSUER_ANNOTATION]: caId(identity.leaf.ca),
    [TRUSTS_ANNOTATION]: identity.trusted.map(caId).join(),
    // The sidecar takes up a renewed leaf as it runs. A server with its own TLS may not.
    ...(workload.tls === 'native' && { [`${GROUP}/leaf`]: keyedHash(secrets.hashKey, identity.leaf.cert) }),
  };
}

export function podTrustOf({ metadata: { annotations = {} } }: KubeObject): PodTrust {
  return {
    issuer: annotations[ISSUER_ANNOTATION] ?? '',
    trusts: annotations[TRUSTS_ANNOTATION]?.split(',') ?? [],
  };
}

function peer(namespace: string, matchLabels: Record<string, string>): V1NetworkPolicyPeer {
  // In one entry, both selectors must match.
  return {
    namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': namespace } },
    podSelector: { matchLabels },
  };
}

function networkPolicy({ plugin, gateway, settings }: WorkloadInput): Child {
  const operator = peer(settings.namespace, {
    [COMPONENT_LABEL]: 'operator',
    'app.kubernetes.io/name': 'hookgate',
  });
  const spec: NetworkPolicySpec = {
    podSelector: { matchLabels: podLabels(plugin, 'plugin') },
    policyTypes: ['Ingress'],
    ingress: [
      {
        from: [peer(gateway.namespace, podLabels(gateway, 'gateway'))],
        ports: [{ protocol: 'TCP', port: 'mtls' }],
      },
      { from: [operator], ports: [{ protocol: 'TCP', port: SIDECAR_HEALTH_PORT }] },
    ],
  };
  return child(NETWORK_POLICY, workloadName(plugin), { parent: plugin }, { spec });
}

/** What runs a workload Plugin, in its own namespace. The policy comes before the pods that it protects. */
export function workloadChildren(input: WorkloadInput): Child[] {
  const { plugin, workload, identity } = input;
  const name = workloadName(plugin);
  const labels = podLabels(plugin, 'plugin');
  const ports = [{ name: 'mtls', port: WORKLOAD_SERVICE_PORT, targetPort: 'mtls' }];
  const annotations = { ...trustAnnotations(input), 'kubectl.kubernetes.io/default-container': 'plugin' };
  const pod = workloadPod(input);
  return [
    networkPolicy(input),
    child(SERVICE, name, { parent: plugin }, { spec: { selector: labels, ports } }),
    disruptionBudget(name, plugin, labels),
    identitySecret(plugin, identity),
    ...pod.data,
    deployment(name, plugin, { replicas: workload.replicas, labels, annotations, pod }),
  ];
}
