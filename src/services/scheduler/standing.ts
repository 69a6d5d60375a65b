import { contentHash } from '../../util/hash.ts';
import type { StandingJob } from '../contract.ts';
import { nextTime } from './store.ts';

/** Keeps time for the jobs in manifests. Their times follow from the clock alone, so all replicas agree on them. */
export class StandingTimes {
  #next = new Map<string, number>();
  #keyed = new WeakMap<StandingJob, string>();

  /** The jobs whose time has come, each with the latest such time. One that is new looks back to `since`. */
  takeDue(
    jobs: readonly StandingJob[],
    now: number,
    since: number,
  ): { standing: StandingJob; time: number }[] {
    const before = this.#next;
    this.#next = new Map();
    return jobs.flatMap((standing) => {
      const key = this.#keyOf(standing);
      const after = (time: number): number => nextTime(standing.job, time, 0) ?? Infinity;
      let next = before.get(key) ?? after(since);
      let time: number | undefined;
      for (; next <= now; next = after(next)) time = next;
      this.#next.set(key, next);
      return time === undefined ? [] : { standing, time };
    });
  }

  #keyOf(standing: StandingJob): string {
    const key = this.#keyed.get(standing) ?? contentHash(standing);
    this.#keyed.set(standing, key);
    return key;
  }
}
