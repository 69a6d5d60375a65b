import { byName } from '../../api/config.ts';
import { jobSpec } from '../../api/fields/schedule.ts';
import { parseStored } from '../../api/shards.ts';
import { argument, jsonText, shortText } from '../arguments.ts';
import { ServiceError, type JobInfo, type Scheduler, type ServiceScope } from '../contract.ts';
import type { TenantDirectory } from '../directory.ts';
import { MAX_JOBS_PER_LIST, nextTime, storedJob, type JobStore, type StoredJob } from './store.ts';

const MAX_JOB_BYTES = 16 * 1024;
const MAX_SWAPS = 20;

/** Throws unless the tenant is live. */
export function listOf(directory: TenantDirectory, scope: ServiceScope): string {
  const { tenant, plugin } = directory.ownerOf(scope, directory.isolates('isolateScheduler'));
  return `${tenant}:${plugin}`;
}

function infoOf({ job, nextAt }: StoredJob): JobInfo {
  return { ...job, nextRun: nextAt === undefined ? null : new Date(nextAt).toISOString() };
}

function startingNow({ job }: Pick<StoredJob, 'job'>): number | undefined {
  const now = Date.now();
  return nextTime(job, now, now);
}

export function scopedScheduler(
  scope: ServiceScope,
  locate: () => { store: JobStore; directory: TenantDirectory },
): Scheduler {
  /** Says whether the job was there. Another replica may change it at the same time. */
  async function update(name: string, change: (job?: StoredJob) => StoredJob | undefined): Promise<boolean> {
    const { store, directory } = locate();
    const list = listOf(directory, scope);
    argument('name', shortText, name);
    for (let attempt = 0; attempt < MAX_SWAPS; attempt += 1) {
      const text = await store.get(list, name);
      const next = change(parseStored(storedJob, text));
      if (text === undefined && next === undefined) return false;

      const result = await store.swap(list, name, text, next);
      if (result === 'done') return text !== undefined;
      if (result === 'full') {
        throw new ServiceError('limit', `A plugin may have ${MAX_JOBS_PER_LIST} jobs. Remove some.`);
      }
    }
    throw new ServiceError('unavailable', 'This job keeps being changed by someone else. Try again.');
  }

  return {
    async add(written) {
      const job = argument('job', jobSpec, JSON.parse(jsonText('job', written, MAX_JOB_BYTES)));
      const { directory } = locate();
      const tenantId = directory.holderOf(scope.tenant);
      const added: StoredJob = { formatVersion: 1, list: listOf(directory, scope), ...scope, tenantId, job };
      await update(job.name, (before) => {
        const keepsTime =
          before && before.job.cron === job.cron && before.job.everySeconds === job.everySeconds;
        added.nextAt = keepsTime ? before.nextAt : startingNow(added);
        return added;
      });
      return infoOf(added);
    },
    remove: (name) => update(name, () => undefined),
    pause: (name) => update(name, (job) => job && { ...job, nextAt: undefined }),
    resume: (name) => update(name, (job) => job && { ...job, nextAt: job.nextAt ?? startingNow(job) }),
    async jobs() {
      const { store, directory } = locate();
      const texts = await store.list(listOf(directory, scope));
      return texts
        .flatMap((text) => parseStored(storedJob, text) ?? [])
        .map(infoOf)
        .toSorted(byName);
    },
  };
}
