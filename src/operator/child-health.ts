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

function templateOf(deployment: KubeObject): string | undefined {
  return deploymentShape.parse(deployment).spec.template.metadata.annotations[TEMPLATE_ANNOTATION];
}

/** The pods that are made from the Deployment's present template, and are meant to stay. */
export function currentPods(deployment: KubeObject, pods: readonly KubeObject[]): KubeObject[] {
  const template = templateOf(deployment);
  return pods.filter(
    (pod) => !isBeingDeleted(pod) && pod.metadata.annotations?.[TEMPLATE_ANNOTATION] === template,
  );
}

/** Undefined once every pod is of the present template and available. */
export function checkRollout(
  deployment: KubeObject | undefined,
  pods: readonly KubeObject[],
): NotReady | undefined {
  const starting = waiting('PodsStarting', 'Its pods are starting.');
  if (deployment === undefined) return starting;
  const { spec, status } = deploymentShape.parse(deployment);
  if (status.observedGeneration < (deployment.metadata.generation ?? 0)) return starting;
  const counts = [status.replicas, status.updatedReplicas, status.availableReplicas];
  if (counts.every((each) => each === spec.replicas)) return undefined;

  const failure = conditionOf(deployment, 'ReplicaFailure');
  if (failure?.status === 'True') return stalled('PodRefused', failure.message);
  const [cause] = currentPods(deployment, pods).flatMap((pod) => checkPod(pod) ?? []);
  if (cause !== undefined) return cause;
  if (conditionOf(deployment, 'Progressing')?.reason !== 'ProgressDeadlineExceeded') return starting;
  return stalled(
    'PodsNotReady',
    `The pods of Deployment ${deployment.metadata.name} do not become ready. Read their logs.`,
  );
}

/** A terminating pod still serves its open connections with the old version, so the rollout is not done yet. */
export function checkReplacedPods(deployment: KubeObject, pods: readonly KubeObject[]): NotReady | undefined {
  const template = templateOf(deployment);
  const replaced = pods.find(
    (pod) => pod.metadata.annotations?.[TEMPLATE_ANNOTATION] !== template && isTrue(pod, 'Ready'),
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
