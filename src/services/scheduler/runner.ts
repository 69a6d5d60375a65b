import type { Logger } from 'pino';
import { parseStored } from '../../api/shards.ts';
import type { JobHost, JobRun, ManifestJob } from '../contract.ts';
import type { TenantDirectory } from '../directory.ts';
import { listOf } from './scheduler.ts';
import { ManifestJobTimes } from './manifest-jobs.ts';
import { nextTime, RUN_LEASE_MS, storedJob, type JobStore, type StoredJob } from './store.ts';

const TICK_MS = 500;
/** How long a missed time is made up for, and how long another replica may know of a tenant before this one. */
const GRACE_MS = 60_000;
const MAX_DUE = 1000;
const MAX_RUNS = 16;
const MAX_RUNS_PER_TENANT = 4;

/** What the serving revision gives the runner. */
export interface JobContext {
  directory: TenantDirectory;
  store: JobStore;
  host: JobHost;
}

interface Due {
  run: JobRun;
  time: number;
  /** The Tenant that had the run's tenant name when it fell due. */
  holder: string | undefined;
  /** Moves a stored job on to its next time. False if another replica did. */
  advance?: () => Promise<boolean>;
}

/** Fires jobs. A time is claimed just before its run, so replicas share the work, and none runs twice. */
export class JobRunner {
  readonly #logger: Logger;
  readonly #jobContext: () => JobContext | undefined;
  readonly #times = new ManifestJobTimes();
  readonly #timer = setInterval(() => void this.#tick(), TICK_MS).unref();
  /** By the run's key. Times that a job has missed merge into one. */
  readonly #pending = new Map<string, Due>();
  readonly #running = new Map<string, Due>();
  #isPolling = false;

  constructor(jobContext: () => JobContext | undefined, logger: Logger) {
    this.#jobContext = jobContext;
    this.#logger = logger;
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#pending.clear();
  }

  async #tick(): Promise<void> {
    const jobContext = this.#jobContext();
    if (jobContext === undefined) return;
    const now = Date.now();
    // Only Redis can tell whether a time before this replica's start was served.
    const since = jobContext.directory.config.gateway.spec.redis === undefined ? now : now - GRACE_MS;
    for (const { manifestJob, time } of this.#times.takeDue(jobContext.host.manifestJobs, now, since)) {
      this.#addManifestJob(jobContext.directory, manifestJob, time);
    }
    this.#startRuns();

    if (this.#isPolling) return;
    this.#isPolling = true;
    // An outage has been logged, and the next tick tries again.
    await Promise.allSettled([this.#addStored(jobContext, now)]);
    this.#isPolling = false;
    this.#startRuns();
  }

  #addManifestJob(
    directory: TenantDirectory,
    { plugin, tenant: only, job }: ManifestJob,
    time: number,
  ): void {
    const { tenants } = directory.config;
    const isForEach = only === undefined && tenants.length > 0 && directory.isolates('isolateScheduler');
    for (const tenant of isForEach ? tenants.map(({ name }) => name) : [only]) {
      if (!directory.isLive(tenant)) continue;
      // The prefix is stored in Redis, where replicas of different releases must agree on it.
      const key = `standing:${listOf(directory, { tenant, plugin })}:${job.name}`;
      this.#pending.set(key, { run: { tenant, plugin, job }, time, holder: directory.holderOf(tenant) });
    }
  }

  async #addStored({ directory, store }: JobContext, now: number): Promise<void> {
    const plugins = new Set(directory.config.plugins.map(({ name }) => name));
    for (const text of await store.due(now, MAX_DUE)) {
      const stored = parseStored(storedJob, text);
      if (stored?.nextAt === undefined) continue;
      const { list, tenant, plugin, job, nextAt: time } = stored;
      const swap = async (next: StoredJob | undefined): Promise<boolean> =>
        (await store.swap(list, job.name, text, next)) === 'done';
      const advance = (): Promise<boolean> => swap({ ...stored, nextAt: nextTime(job, Date.now(), time) });

      const isKnown = plugins.has(plugin) && directory.holderOf(tenant) === stored.tenantId;
      if (!isKnown) {
        if (now - time > GRACE_MS) await swap(undefined);
      } else if (!directory.isLive(tenant)) await advance();
      // A job from before isolateScheduler changed is in a list that no plugin can reach.
      else if (list !== listOf(directory, { tenant, plugin })) await swap(undefined);
      else
        this.#pending.set(`stored:${list}:${job.name}`, {
          run: { tenant, plugin, job },
          time,
          holder: stored.tenantId,
          advance,
        });
    }
  }

  #startRuns(): void {
    for (const [key, due] of this.#pending) {
      if (this.#running.size >= MAX_RUNS) return;
      const ofTenant = [...this.#running.values()].filter(({ run }) => run.tenant === due.run.tenant);
      if (this.#running.has(key) || ofTenant.length >= MAX_RUNS_PER_TENANT) continue;
      this.#pending.delete(key);
      this.#running.set(key, due);
      void this.#fire(key, due).then(
        () => {
          this.#running.delete(key);
          this.#startRuns();
        },
        () => {
          this.#running.delete(key);
          // Redis is away. A stored job is found again by itself.
          const isWorthKeeping = !due.advance && Date.now() - due.time < GRACE_MS;
          if (isWorthKeeping && !this.#pending.has(key)) this.#pending.set(key, due);
        },
      );
    }
  }

  async #fire(key: string, { run, time, holder, advance }: Due): Promise<void> {
    const store = this.#jobContext()?.store;
    if (store === undefined || (await advance?.()) === false || !(await store.begin(key, time))) return;

    const renewal = setInterval(
      () => void Promise.allSettled([store.renew(key, time)]),
      RUN_LEASE_MS / 3,
    ).unref();
    try {
      // The config may have changed while the job waited.
      const jobContext = this.#jobContext();
      const isSameTenant = jobContext?.directory.holderOf(run.tenant) === holder;
      if (isSameTenant && jobContext?.directory.isLive(run.tenant))
        await jobContext.host.run(structuredClone(run));
    } catch {
      // What a plugin throws may quote its tenant's data.
      this.#logger.warn(
        { tenant: run.tenant, plugin: run.plugin, job: run.job.name },
        'a scheduled job failed',
      );
    }
    clearInterval(renewal);
    await Promise.allSettled([store.end(key, time)]);
  }
}
