import { secretValueKey } from '../../api/config.ts';
import type { PodFields } from '../../api/fields/pod.ts';
import { GROUP } from '../../api/resource.ts';
import { DISRUPTION_BUDGET } from '../../kube/objects.ts';
import { contentHash, keyedHash } from '../../util/hash.ts';
import type { JsonObject } from '../../util/json.ts';
import { child, type Child, type OperatorSettings, type Parent } from './meta.ts';

/** With `RESTRICTED_CONTAINER`, this passes restricted Pod Security. The user is left to the image or platform. */
const RESTRICTED_POD = { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } };
export const RESTRICTED_CONTAINER = { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } };

/** How long a pod goes on serving once it is told to stop, while Services remove it from their endpoints. */
export const ENDPOINT_LAG_SECONDS = 5;

export function stopAfter(seconds: number): JsonObject {
  return { preStop: { sleep: { seconds } } };
}

export function envList(variables: Readonly<Record<string, string>>): JsonObject[] {
  return Object.entries(variables).map(([name, value]) => ({ name, value }));
}

/** Kubernetes expands `$(NAME)` in a value, and a user's text should stay as it is. */
export function userEnv({ env = [] }: PodFields): JsonObject[] {
  return env.map((variable) => ({ ...variable, value: variable.value?.split('$').join('$$') }));
}

/** The Secret values that a resource was compiled with, and the key under which to hash them. */
export interface SecretValues {
  values: Readonly<Record<string, string>>;
  hashKey: string;
}

/** A variable is read once, at start. This makes a new value in its Secret roll the pods. */
export function secretEnvAnnotation({ env = [] }: PodFields, secrets: SecretValues): Record<string, string> {
  const values = env.flatMap(({ valueFrom }) =>
    valueFrom ? [secrets.values[secretValueKey(valueFrom.secretKeyRef)]] : [],
  );
  return { [`${GROUP}/env`]: keyedHash(secrets.hashKey, values) };
}

export function fieldVariable(name: string, fieldPath: string): JsonObject {
  return { name, valueFrom: { fieldRef: { fieldPath } } };
}

/** A container of the operator's own image, which runs `hookgate ...args`. */
export function hookgateContainer(name: string, args: string[], settings: OperatorSettings): JsonObject {
  return {
    name,
    image: settings.image,
    imagePullPolicy: settings.imagePullPolicy,
    args,
    securityContext: { ...RESTRICTED_CONTAINER, readOnlyRootFilesystem: true },
    terminationMessagePolicy: 'FallbackToLogsOnError',
  };
}

/** Tells the pods of a Deployment's present template from those of an earlier one. */
export const TEMPLATE_ANNOTATION = `${GROUP}/template`;

export interface PodPlan {
  labels: Record<string, string>;
  annotations: Record<string, string>;
  spec: JsonObject;
}

/** Without `replicas`, the count is left to whoever else sets it. A new pod is ready before an old one goes. */
export function deploymentSpec(replicas: number | undefined, pod: PodPlan): JsonObject {
  const { labels, spec } = pod;
  const annotations = { ...pod.annotations, [TEMPLATE_ANNOTATION]: contentHash(pod) };
  return {
    replicas,
    selector: { matchLabels: labels },
    strategy: { type: 'RollingUpdate', rollingUpdate: { maxUnavailable: 0, maxSurge: '25%' } },
    template: { metadata: { labels, annotations }, spec },
  };
}

/** Nodes are drained one pod at a time, and an unhealthy pod never blocks a drain. */
export function disruptionBudget(name: string, parent: Parent, matchLabels: Record<string, string>): Child {
  const spec = { maxUnavailable: 1, unhealthyPodEvictionPolicy: 'AlwaysAllow', selector: { matchLabels } };
  return child(DISRUPTION_BUDGET, name, { parent }, { spec });
}

/** What every pod that the operator makes has, and what the resource says about where it runs. */
export function podBasics(fields: PodFields): JsonObject {
  return {
    securityContext: RESTRICTED_POD,
    enableServiceLinks: false,
    imagePullSecrets: fields.imagePullSecrets,
    nodeSelector: fields.nodeSelector,
    affinity: fields.affinity,
    tolerations: fields.tolerations,
    topologySpreadConstraints: fields.topologySpreadConstraints,
    priorityClassName: fields.priorityClassName,
  };
}
