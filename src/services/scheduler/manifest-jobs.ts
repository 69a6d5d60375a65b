import { contentHash } from '../../util/hash.ts';
import { memoize } from '../../util/memoize.ts';
import type { ManifestJob } from '../contract.ts';
import { nextTime } from './store.ts';

const keyOf = memoize((job: ManifestJob): string => contentHash(job));

/** Keeps time for the jobs in manifests. Their times follow from the clock alone, so all replicas agree on them. */
export class ManifestJobTimes {
  #next = new Map<string, number>();

  /** The jobs whose time has come, each with the latest such time. One that is new looks back to `since`. */
  takeDue(
    jobs: readonly ManifestJob[],
    now: number,
    since: number,
  ): { manifestJob: ManifestJob; time: number }[] {
    const before = this.#next;
    this.#next = new Map();
    return jobs.flatMap((manifestJob) => {
      const key = keyOf(manifestJob);
      const after = (time: number): number => nextTime(manifestJob.job, time, 0) ?? Infinity;
      let next = before.get(key) ?? after(since);
      let time: number | undefined;
      for (; next <= now; next = after(next)) time = next;
      this.#next.set(key, next);
      return time === undefined ? [] : { manifestJob, time };
    });
  }
}
