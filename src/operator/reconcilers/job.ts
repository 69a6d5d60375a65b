import { resourceId } from '../../api/resource.ts';
import { CONFIG_MAP, JOB, POD, type KubeObject } from '../../kube/objects.ts';
import { conditionOf, isTrue, lastWords, podTrouble } from '../child-health.ts';
import type { Parent } from '../children/meta.ts';
import type { ProvisionJob } from '../children/tenant.ts';
import { stalled, waiting, type Outcome, type Trouble } from '../outcome.ts';
import type { Context } from './context.ts';

export const JOB_QUEUED = waiting('JobQueued', 'Its Job waits for those of other Tenants.');

export function isPodOf(pod: KubeObject, jobName: string): boolean {
  return pod.metadata.labels?.['batch.kubernetes.io/job-name'] === jobName;
}

function hasEnded(job: KubeObject): boolean {
  return isTrue(job, 'Complete') || isTrue(job, 'Failed');
}

function jobTrouble(job: KubeObject, pods: readonly KubeObject[]): Trouble | undefined {
  if (isTrue(job, 'Complete')) return undefined;
  const { name } = job.metadata;
  const own = pods.filter((pod) => isPodOf(pod, name));
  const [cause] = own.flatMap((pod) => lastWords(pod) ?? []);
  const failure = conditionOf(job, 'Failed');
  if (failure?.status === 'True') {
    // The policy ends a Job only for a file's fault.
    if (failure.reason === 'PodFailurePolicy') return stalled('MigrationFailed', cause ?? failure.message);
    const message = `Job ${name} failed: ${cause ?? failure.message}`;
    return stalled('JobFailed', `${message} It is tried again in ten minutes, or as soon as you delete it.`);
  }

  const [stuck] = own.flatMap((pod) => podTrouble(pod) ?? []);
  return (
    stuck ??
    waiting('JobRunning', cause ? `Job ${name} is trying again after: ${cause}` : `Job ${name} is running.`)
  );
}

/** Starts a Tenant's Job when it has a turn. Undefined once it has succeeded. */
export async function runJob(
  tenant: Parent,
  { job: wanted, files }: ProvisionJob,
  context: Context,
): Promise<Trouble | undefined> {
  const { cluster, children, jobSlots } = context;
  const id = resourceId(tenant);
  const { metadata } = wanted.manifest;
  await children.prune(tenant, [wanted, ...files], [JOB, CONFIG_MAP]);

  if (cluster.store(JOB).get(metadata) === undefined) {
    if (!jobSlots.take(id)) return JOB_QUEUED;
    const refusal = await children.applyAll([...files, wanted]);
    if (refusal !== undefined) return refusal;
  }

  const job = cluster.store(JOB).get(metadata);
  if (job === undefined) return waiting('JobRunning', `Job ${metadata.name} is starting.`);
  if (hasEnded(job)) return jobTrouble(job, cluster.childrenOf(tenant, POD));
  jobSlots.occupy(id);
  return (await children.applyAll(files)) ?? jobTrouble(job, cluster.childrenOf(tenant, POD));
}

/** Gives up the Tenant's turn, unless it has a Job that runs, has just made one, or is in line for one. */
export function yieldJobSlot(tenant: Parent, outcome: Outcome, { cluster, jobSlots }: Context): void {
  const isDue = outcome.state === 'waiting' && ['JobRunning', 'JobQueued'].includes(outcome.reason);
  if (!isDue && cluster.childrenOf(tenant, JOB).every(hasEnded)) jobSlots.release(resourceId(tenant));
}
