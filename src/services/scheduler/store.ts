import { z } from 'zod';
import { jobSpec, nextCronTime, type JobSpec } from '../../api/fields/schedule.ts';

export const storedJob = z.object({
  formatVersion: z.literal(1),
  /** The list that it is in: that of one plugin and, unless they share, one tenant. */
  list: z.string(),
  /** The tenant that it fires as, and which Tenant held that name. */
  tenant: z.string().optional(),
  tenantId: z.string().optional(),
  plugin: z.string(),
  job: jobSpec,
  /** Absent while it is paused. */
  nextAt: z.number().optional(),
});
export type StoredJob = z.infer<typeof storedJob>;

export const MAX_JOBS_PER_LIST = 100;
/** A replica that dies in a run holds its job up for this long. */
export const RUN_LEASE_MS = 30_000;

/** Jobs are kept as JSON text, so that a swap can compare them. */
export interface JobStore {
  get(list: string, name: string): Promise<string | undefined>;
  list(list: string): Promise<string[]>;
  /** Replaces or removes a job, if it is still `expected`. */
  swap(
    list: string,
    name: string,
    expected: string | undefined,
    next: StoredJob | undefined,
  ): Promise<'done' | 'changed' | 'full'>;
  /** The most overdue come first. */
  due(now: number, limit: number): Promise<string[]>;
  /** True for one caller for each time, and only while no earlier run of the job goes on. */
  begin(run: string, time: number): Promise<boolean>;
  renew(run: string, time: number): Promise<void>;
  end(run: string, time: number): Promise<void>;
}

/** An interval counts from `origin`, so that late runs cause no drift. */
export function nextTime(
  { cron, everySeconds = 1 }: JobSpec,
  after: number,
  origin: number,
): number | undefined {
  if (cron !== undefined) return nextCronTime(cron, after);
  const period = everySeconds * 1000;
  return origin + (Math.floor((after - origin) / period) + 1) * period;
}
