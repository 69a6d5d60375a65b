import { MAX_JOBS_PER_LIST, type JobStore, type StoredJob } from './store.ts';

/** For one process, and for as long as it lives. */
export function memoryJobStore(): JobStore {
  const lists = new Map<string, Map<string, { text: string; nextAt: number }>>();
  const running = new Set<string>();

  return {
    get: async (list, name) => lists.get(list)?.get(name)?.text,
    list: async (list) => [...(lists.get(list)?.values() ?? [])].map(({ text }) => text),
    async swap(list, name, expected, next: StoredJob | undefined) {
      const jobs = lists.get(list) ?? new Map<string, { text: string; nextAt: number }>();
      if (jobs.get(name)?.text !== expected) return 'changed';
      if (expected === undefined && jobs.size >= MAX_JOBS_PER_LIST) return 'full';

      if (next === undefined) jobs.delete(name);
      else jobs.set(name, { text: JSON.stringify(next), nextAt: next.nextAt ?? Infinity });
      if (jobs.size === 0) lists.delete(list);
      else lists.set(list, jobs);
      return 'done';
    },
    async due(now, limit) {
      const due = [...lists.values()].flatMap((jobs) =>
        [...jobs.values()].filter(({ nextAt }) => nextAt <= now),
      );
      due.sort((a, b) => a.nextAt - b.nextAt);
      return due.slice(0, limit).map(({ text }) => text);
    },
    async begin(run) {
      if (running.has(run)) return false;
      running.add(run);
      return true;
    },
    renew: async () => undefined,
    end: async (run) => void running.delete(run),
  };
}
