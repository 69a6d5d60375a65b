import type { V1Container, V1EnvVar, V1Lifecycle, V1PodSpec } from '@kubernetes/client-node';
import type { PodFields } from '../../api/fields/pod.ts';
import { GROUP } from '../../api/resource.ts';
import { DEPLOYMENT, DISRUPTION_BUDGET } from '../../kube/objects.ts';
import { contentHash } from '../../util/hash.ts';
import { passedOn } from './bodies.ts';
import { child, type Child, type OperatorSettings, type Parent } from './meta.ts';

/** With `RESTRICTED_CONTAINER`, this passes restricted Pod Security. The user is left to the image or platform. */
const RESTRICTED_POD = { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } };
export const RESTRICTED_CONTAINER = { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } };

/** How long a pod goes on serving once it is told to stop, while Services remove it from their endpoints. */
export const ENDPOINT_LAG_SECONDS = 5;

export function stopAfter(seconds: number): V1Lifecycle {
  return { preStop: { sleep: { seconds } } };
}

export function envList(variables: Readonly<Record<string, string>>): V1EnvVar[] {
  return Object.entries(variables).map(([name, value]) => ({ name, value }));
}

/** A container of the operator's own image, which runs `hookgate ...args`. */
export function hookgateContainer(name: string, args: string[], settings: OperatorSettings): V1Container {
  return {
    name,
    image: settings.image,
    imagePullPolicy: settings.imagePullPolicy,
    args,
    securityContext: { ...RESTRICTED_CONTAINER, readOnlyRootFilesystem: true },
    terminationMessagePolicy: 'FallbackToLogsOnError',
  };
}

/** What one version of a resource runs: its pods' spec, and the immutable objects that the spec names. */
export interface PodPlan {
  spec: V1PodSpec;
  data: Child[];
}

/** Holds `templateHash`, so that a pod tells which version it runs. */
export const TEMPLATE_ANNOTATION = `${GROUP}/template`;

/** It covers config and Secret values too, through the names of their objects. */
export function templateHash({ spec }: PodPlan): string {
  return contentHash(spec);
}

interface DeploymentPlan {
  /** Without it, the count is left to whoever else sets it. */
  replicas: number | undefined;
  labels: Record<string, string>;
  /** A change to these replaces the pods, though they run the same version. */
  annotations: Record<string, string>;
  pod: PodPlan;
}

/** A new pod is ready before an old one goes. */
export function deployment(name: string, parent: Parent, plan: DeploymentPlan): Child {
  const { replicas, labels, pod } = plan;
  const annotations = { ...plan.annotations, [TEMPLATE_ANNOTATION]: templateHash(pod) };
  return child(
    DEPLOYMENT,
    name,
    { parent },
    {
      spec: {
        replicas,
        selector: { matchLabels: labels },
        strategy: { type: 'RollingUpdate', rollingUpdate: { maxUnavailable: 0, maxSurge: '25%' } },
        template: { metadata: { labels, annotations }, spec: pod.spec },
      },
    },
  );
}

/** Nodes are drained one pod at a time, and an unhealthy pod never blocks a drain. */
export function disruptionBudget(name: string, parent: Parent, matchLabels: Record<string, string>): Child {
  return child(
    DISRUPTION_BUDGET,
    name,
    { parent },
    {
      spec: { maxUnavailable: 1, unhealthyPodEvictionPolicy: 'AlwaysAllow', selector: { matchLabels } },
    },
  );
}

/** What every pod that the operator makes has, and what the resource says about where it runs. */
export function podBasics(fields: PodFields): Partial<V1PodSpec> {
  const { affinity, tolerations, topologySpreadConstraints } = fields;
  return {
    securityContext: RESTRICTED_POD,
    enableServiceLinks: false,
    imagePullSecrets: fields.imagePullSecrets,
    nodeSelector: fields.nodeSelector,
    priorityClassName: fields.priorityClassName,
    ...passedOn<V1PodSpec>({ affinity, tolerations, topologySpreadConstraints }),
  };
}
