import { gatewayOf, PAUSE_ANNOTATION, resourceId, type Resource } from '../../api/resource.ts';
import { SCRIPT_FAILURE_EXIT_CODE } from '../../api/tenant-place.ts';
import { CONFIG_MAP, JOB, POD, type KubeObject } from '../../kube/objects.ts';
import { conditionOf, exitCodeOf, isTrue, terminationMessage, checkPod } from '../child-health.ts';
import type { Parent } from '../children/meta.ts';
import type { ProvisionJob } from '../children/tenant.ts';
import { asResource } from '../cluster/resources.ts';
import { stalled, waiting, type NotReady } from '../outcome.ts';
import type { Context } from './context.ts';

export const JOB_QUEUED = waiting('JobQueued', 'Its Job waits for those of other Tenants.');
export const JOB_PAUSED = waiting(
  'Paused',
  `Its Job waits until the annotation ${PAUSE_ANNOTATION} is removed.`,
);
export const MIGRATION_FAILED = 'MigrationFailed';

export function isPodOf(pod: KubeObject, jobName: string): boolean {
  return pod.metadata.labels?.['batch.kubernetes.io/job-name'] === jobName;
}

function hasEnded(job: KubeObject): boolean {
  return isTrue(job, 'Complete') || isTrue(job, 'Failed');
}

function newestFirst(a: KubeObject, b: KubeObject): number {
  return (b.metadata.creationTimestamp ?? '').localeCompare(a.metadata.creationTimestamp ?? '');
}

function checkJob(job: KubeObject, pods: readonly KubeObject[]): NotReady | undefined {
  if (isTrue(job, 'Complete')) return undefined;
  const { name, uid } = job.metadata;
  // By uid, since the pods of an earlier Job of this name may linger.
  const own = pods
    .filter(({ metadata }) => metadata.ownerReferences?.some((owner) => owner.uid === uid))
    .toSorted(newestFirst);
  const refusing = own.find((pod) => exitCodeOf(pod) === SCRIPT_FAILURE_EXIT_CODE);
  const refusal = refusing && terminationMessage(refusing);
  if (refusal) return stalled(MIGRATION_FAILED, refusal);

  const cause = own.map(terminationMessage).find(Boolean);
  const failure = conditionOf(job, 'Failed');
  if (failure?.status === 'True') {
    const message = `Job ${name} failed: ${cause ?? failure.message}`;
    return stalled('JobFailed', `${message} It is tried again in ten minutes, or as soon as you delete it.`);
  }

  const [stuck] = own.flatMap((pod) => checkPod(pod) ?? []);
  return (
    stuck ??
    waiting('JobRunning', cause ? `Job ${name} is trying again after: ${cause}` : `Job ${name} is running.`)
  );
}

/** The ids by which a Tenant's slot is known. */
export function slotOf(tenant: Resource): [tenant: string, gateway: string] {
  return [resourceId(tenant), resourceId(gatewayOf(tenant) ?? tenant)];
}

/** Starts a Tenant's Job when a slot is free. Undefined once it has succeeded. */
export async function runJob(
  tenant: Resource,
  { job: wanted, files }: ProvisionJob,
  context: Context,
): Promise<NotReady | undefined> {
  const { cluster, children, jobSlots } = context;
  const { metadata } = wanted.manifest;
  const notPruned = await children.prune(tenant, [wanted, ...files], [JOB, CONFIG_MAP]);
  if (notPruned !== undefined) return notPruned;

  if (cluster.store(JOB).get(metadata) === undefined) {
    if (!jobSlots.take(...slotOf(tenant))) return JOB_QUEUED;
    const refusal = await children.applyAll([...files, wanted]);
    if (refusal !== undefined) return refusal;
  }

  const job = cluster.store(JOB).get(metadata);
  if (job === undefined) return waiting('JobRunning', `Job ${metadata.name} is starting.`);
  if (hasEnded(job)) return checkJob(job, cluster.childrenOf(tenant, POD));
  jobSlots.occupy(...slotOf(tenant));
  return (await children.applyAll(files)) ?? checkJob(job, cluster.childrenOf(tenant, POD));
}

/** Releases the Tenant's slot, unless its Job is running, starting or queued. */
export function yieldJobSlot(tenant: Parent, notReady: NotReady | undefined, context: Context): void {
  const isDue = notReady?.reason === 'JobRunning' || notReady?.reason === JOB_QUEUED.reason;
  if (isDue || !context.cluster.childrenOf(tenant, JOB).every(hasEnded)) return;
  context.jobSlots.release(resourceId(tenant));
}

/** A new leader counts the running Jobs before it hands out any slot. */
export function countRunningJobs({ cluster, jobSlots }: Context): void {
  for (const job of cluster.store(JOB).list()) {
    const tenant = hasEnded(job) ? undefined : cluster.parentOf(job);
    if (tenant !== undefined) jobSlots.occupy(...slotOf(asResource(tenant)));
  }
}

/** Deletes finished Jobs, so that one of the same name can start in this pass. */
export async function removeEndedJobs(parent: Parent, { cluster }: Context): Promise<void> {
  for (const job of cluster.childrenOf(parent, JOB).filter(hasEnded)) {
    await cluster.client.delete(JOB, job.metadata);
    cluster.store(JOB).noteDeletion(job);
  }
}
