import type { Workload } from '../../api/fields/workload.ts';
import { keyedHash } from '../../util/hash.ts';
import type { JsonObject } from '../../util/json.ts';
import { CONFIG_VARIABLE } from '../../cpex/plugin-server.ts';
import type { PluginSpec } from '../../api/plugin.ts';
import { SIDECAR_HEALTH_PORT } from '../../manifests/ports.ts';
import { GROUP, type ResourceName } from '../../api/resource.ts';
import { CPEX_PATH_VARIABLE, serverConfig } from '../../compile/workload-server.ts';
import {
  CONFIG_MAP,
  DEPLOYMENT,
  NETWORK_POLICY,
  SECRET,
  SERVICE,
  type KubeObject,
} from '../../kube/objects.ts';
import { caId, type Identity, type PodTrust } from '../rotation.ts';
import { identityName, identitySecret } from './identity.ts';
import {
  child,
  COMPONENT_LABEL,
  podLabels,
  secretBody,
  type Child,
  type OperatorSettings,
  type Parent,
} from './meta.ts';
import { childName, workloadName } from './names.ts';
import {
  deploymentSpec,
  disruptionBudget,
  podBasics,
  secretEnvAnnotation,
  type SecretValues,
} from './pod.ts';
import { WORKLOAD_SERVICE_PORT } from './workload-address.ts';
import { workloadContainers, type ConfigDelivery } from './workload-pod.ts';

const CONFIG_FOLDER = '/etc/hookgate/plugin';
const ISSUER_ANNOTATION = `${GROUP}/issuer`;
const TRUSTS_ANNOTATION = `${GROUP}/trusts`;

export interface WorkloadInput {
  plugin: Parent;
  spec: PluginSpec;
  workload: Workload;
  gateway: ResourceName;
  identity: Identity;
  secrets: SecretValues;
  settings: OperatorSettings;
}

interface ConfigParts extends ConfigDelivery {
  object: Child;
  volumes: JsonObject[];
  hash: string;
}

function configParts({ plugin, spec, secrets }: WorkloadInput): ConfigParts {
  const name = childName(plugin.name, 'plugin-config');
  const { json, cpexFile } = serverConfig(plugin.name, spec, secrets.values);
  const data: Record<string, string> = { 'config.json': json, ...(cpexFile && { 'config.yaml': cpexFile }) };
  const isSecret = (spec.configFrom ?? []).length > 0;

  const keyRef = { [isSecret ? 'secretKeyRef' : 'configMapKeyRef']: { name, key: 'config.json' } };
  const parts: ConfigParts = {
    object: isSecret
      ? child(SECRET, name, { parent: plugin }, secretBody(data))
      : child(CONFIG_MAP, name, { parent: plugin }, { data }),
    hash: keyedHash(secrets.hashKey, data),
    env: [{ name: CONFIG_VARIABLE, valueFrom: keyRef }],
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

function deployment(input: WorkloadInput, config: ConfigParts): Child {
  const { plugin, workload, gateway, secrets, settings } = input;
  const labels = podLabels(plugin, 'plugin');
  const annotations = {
    ...secretEnvAnnotation(workload, secrets),
    ...trustAnnotations(input),
    [`${GROUP}/config`]: config.hash,
    'kubectl.kubernetes.io/default-container': 'plugin',
  };
  const pod = {
    ...podBasics(workload),
    serviceAccountName: workload.serviceAccountName,
    automountServiceAccountToken: workload.serviceAccountName !== undefined,
    containers: workloadContainers(workload, config, gateway, settings),
    volumes: [{ name: 'tls', secret: { secretName: identityName(plugin) } }, ...config.volumes],
  };
  const spec = deploymentSpec(workload.replicas, { labels, annotations, spec: pod });
  return child(DEPLOYMENT, workloadName(plugin), { parent: plugin }, { spec });
}

function peer(namespace: string, matchLabels: Record<string, string>): JsonObject {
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
  const spec = {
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
  const { plugin, identity } = input;
  const config = configParts(input);
  const service = {
    selector: podLabels(plugin, 'plugin'),
    ports: [{ name: 'mtls', port: WORKLOAD_SERVICE_PORT, targetPort: 'mtls' }],
  };
  return [
    networkPolicy(input),
    child(SERVICE, workloadName(plugin), { parent: plugin }, { spec: service }),
    disruptionBudget(workloadName(plugin), plugin, service.selector),
    identitySecret(plugin, identity),
    config.object,
    deployment(input, config),
  ];
}
