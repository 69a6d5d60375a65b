import { z } from 'zod';
import type { KubeObject } from '../kube/objects.ts';
import { TEMPLATE_ANNOTATION } from './children/pod.ts';
import { isBeingDeleted } from './cluster/resources.ts';
import { stalled, waiting, type NotReady } from './outcome.ts';

// Reads what Kubernetes says of Pods, Deployments, Jobs and Certificates, and names the cause of what is wrong.

const conditions = z
  .array(
    z.object({
      type: z.string(),
      status: z.string(),
      reason: z.string().default(''),
      message: z.string().default(''),
      observedGeneration: z.number().optional(),
    }),
  )
  .default([]);

const ended = z.object({
  exitCode: z.number(),
  reason: z.string().default('Error'),
  message: z.string().optional(),
});

const containerState = z.object({
  waiting: z.object({ reason: z.string().default(''), message: z.string().default('') }).optional(),
  terminated: ended.optional(),
});

const podStatus = z
  .object({
    phase: z.string().optional(),
    podIP: z.string().optional(),
    conditions,
    containerStatuses: z
      .array(z.object({ name: z.string(), state: containerState, lastState: containerState }))
      .default([]),
  })
  .prefault({});

const count = z.number().default(0);

const deploymentShape = z.object({
  spec: z.object({
    replicas: z.number().default(1),
    template: z.object({ metadata: z.object({ annotations: z.record(z.string(), z.string()).default({}) }) }),
  }),
  status: z
    .object({
      observedGeneration: count,
      replicas: count,
      updatedReplicas: count,
      availableReplicas: count,
      conditions,
    })
    .prefault({}),
});

export function conditionOf(
  object: KubeObject,
  type: string,
): z.infer<typeof conditions>[number] | undefined {
  const status = z.object({ conditions }).prefault({}).parse(object.status);
  return status.conditions.find((condition) => condition.type === type);
}

export function isTrue(object: KubeObject, type: string): boolean {
  return conditionOf(object, type)?.status === 'True';
}

/** The pod's IP address, unless the pod has ended. */
export function addressOf(pod: KubeObject): string | undefined {
  const { phase, podIP } = podStatus.parse(pod.status);
  return phase === 'Succeeded' || phase === 'Failed' ? undefined : podIP;
}

/** What the pod's first container left as its termination message, if it failed. */
export function terminationMessage(pod: KubeObject): string | undefined {
  const end = podStatus.parse(pod.status).containerStatuses[0]?.state.terminated;
  return end?.exitCode === 0 ? undefined : end?.message?.trim();
}

export function exitCodeOf(pod: KubeObject): number | undefined {
  return podStatus.parse(pod.status).containerStatuses[0]?.state.terminated?.exitCode;
}

export const PODS_STARTING = waiting('PodsStarting', 'Its pods are starting.');

const PULL_FAILURES = new Set(['ErrImagePull', 'ImagePullBackOff', 'InvalidImageName', 'ErrImageNeverPull']);
const START_FAILURES = new Set(['CreateContainerConfigError', 'CreateContainerError', 'RunContainerError']);

export function checkPod(pod: KubeObject): NotReady | undefined {
  const { name: podName } = pod.metadata;
  for (const { name, state, lastState } of podStatus.parse(pod.status).containerStatuses) {
    const { reason = '', message = '' } = state.waiting ?? {};
    const where = `Container ${name} of pod ${podName}`;
    if (PULL_FAILURES.has(reason)) {
      return stalled(
        'ImagePullFailed',
        `${where} cannot get its image. Check the image and imagePullSecrets. ${message}`,
      );
    }
    if (START_FAILURES.has(reason)) return stalled('PodRefused', `${where} cannot start: ${message}`);
    // Between restarts it is either backing off or has just ended again. Its output may hold anything, so it stays out.
    const end = lastState.terminated;
    if (end !== undefined && (reason === 'CrashLoopBackOff' || state.terminated !== undefined)) {
      const advice = `See: kubectl logs --previous ${podName} -c ${name}`;
      return stalled(
        'Crashing',
        `${where} keeps ending (${end.reason}, exit code ${end.exitCode}). ${advice}`,
      );
    }
  }
  const scheduled = conditionOf(pod, 'PodScheduled');
  return scheduled?.status === 'False'
    ? waiting('Unschedulable', `Pod ${podName}: ${scheduled.message}`)
    : undefined;
}

export function templateOf(deployment: KubeObject): string | undefined {
  return deploymentShape.parse(deployment).spec.template.metadata.annotations[TEMPLATE_ANNOTATION];
}

export function templateOfPod({ metadata }: KubeObject): string | undefined {
  return metadata.annotations?.[TEMPLATE_ANNOTATION];
}

function isMadeFrom(deployment: KubeObject): (pod: KubeObject) => boolean {
  const annotations = Object.entries(deploymentShape.parse(deployment).spec.template.metadata.annotations);
  return ({ metadata }) => annotations.every(([name, value]) => metadata.annotations?.[name] === value);
}

/** An evicted pod stays in the list after it has ended. */
function isMeantToStay(pod: KubeObject): boolean {
  return !isBeingDeleted(pod) && podStatus.parse(pod.status).phase !== 'Failed';
}

/** The pods that are made from the Deployment's present template, and are meant to stay. */
export function currentPods(deployment: KubeObject, pods: readonly KubeObject[]): KubeObject[] {
  return pods.filter(isMeantToStay).filter(isMadeFrom(deployment));
}

function isObserved(deployment: KubeObject): boolean {
  return deploymentShape.parse(deployment).status.observedGeneration >= (deployment.metadata.generation ?? 0);
}

function isComplete(deployment: KubeObject): boolean {
  const { spec, status } = deploymentShape.parse(deployment);
  const counts = [status.replicas, status.updatedReplicas, status.availableReplicas];
  return isObserved(deployment) && counts.every((each) => each === spec.replicas);
}

/** Whether the Deployment may have pods that the watch has not shown yet. */
export function hasUnseenPods(deployment: KubeObject, pods: readonly KubeObject[]): boolean {
  return !isObserved(deployment) || pods.length < deploymentShape.parse(deployment).status.replicas;
}

/** Whether pods of this template serve, and no others do. More of them may still be starting. */
export function runsTemplate(deployment: KubeObject, pods: readonly KubeObject[], template: string): boolean {
  const serving = pods.filter((pod) => isTrue(pod, 'Ready'));
  const servesAnother = serving.some((pod) => (templateOfPod(pod) ?? template) !== template);
  if (servesAnother || templateOf(deployment) !== template) return false;
  return isComplete(deployment) || serving.some((pod) => templateOfPod(pod) === template);
}

/**
 * Undefined once every pod is of the present template and available. If the count `isAutoscaled`, it is no part of
 * the resource's spec, and pods that are only being added are not waited for.
 */
export function checkRollout(
  deployment: KubeObject | undefined,
  pods: readonly KubeObject[],
  isAutoscaled = false,
): NotReady | undefined {
  if (deployment === undefined) return PODS_STARTING;
  if (isComplete(deployment)) return undefined;

  const current = currentPods(deployment, pods);
  const hasOnlyCurrent = current.length === pods.filter(isMeantToStay).length;
  const isScaling = isAutoscaled && hasOnlyCurrent && current.some((pod) => isTrue(pod, 'Ready'));
  const cause = isObserved(deployment) ? whyIncomplete(deployment, current) : PODS_STARTING;
  return isScaling && cause.state === 'waiting' ? undefined : cause;
}

function whyIncomplete(deployment: KubeObject, current: readonly KubeObject[]): NotReady {
  const failure = conditionOf(deployment, 'ReplicaFailure');
  if (failure?.status === 'True') return stalled('PodRefused', failure.message);
  const [cause] = current.flatMap((pod) => checkPod(pod) ?? []);
  if (cause !== undefined) return cause;
  if (conditionOf(deployment, 'Progressing')?.reason !== 'ProgressDeadlineExceeded') return PODS_STARTING;
  return stalled(
    'PodsNotReady',
    `The pods of Deployment ${deployment.metadata.name} do not become ready. Read their logs.`,
  );
}

/** A terminating pod still serves its open connections with the old version, so the rollout is not done yet. */
export function checkReplacedPods(deployment: KubeObject, pods: readonly KubeObject[]): NotReady | undefined {
  const isCurrent = isMadeFrom(deployment);
  const replaced = pods.find(
    (pod) => templateOfPod(pod) !== undefined && !isCurrent(pod) && isTrue(pod, 'Ready'),
  );
  return (
    replaced &&
    waiting('Draining', `Pod ${replaced.metadata.name}, of an earlier version, still takes calls.`)
  );
}

export const NO_CERT_MANAGER = waiting(
  'CertManagerMissing',
  'cert-manager is not installed. Workload Plugins need it for mTLS, and go on by themselves once it is there.',
);

export function checkCertificate(certificate: KubeObject | undefined, name: string): NotReady | undefined {
  const ready = certificate && conditionOf(certificate, 'Ready');
  if (ready?.status === 'True' && ready.observedGeneration === certificate?.metadata.generation)
    return undefined;

  const issuing = certificate && conditionOf(certificate, 'Issuing');
  if (issuing?.reason === 'Failed')
    return stalled('CertificateFailed', `Certificate ${name}: ${issuing.message}`);
  const advice = 'If this lasts, check that cert-manager runs and that the issuer is ready.';
  return waiting('CertificatePending', `cert-manager has not issued Certificate ${name} yet. ${advice}`);
}
