import type { LoadFailure } from '../api/replica-status.ts';
import type { History } from '../api/snapshot.ts';
import type { CompileOutcome } from './compile.ts';

/** What became of a config once it was published. */
export interface LoadResults {
  /** Whether every serving replica, and every pod of the resource's own, runs this version of it. */
  isGood(id: string, version: string): boolean;
  failures: readonly LoadFailure[];
}

function nextHistory(id: string, outcome: CompileOutcome, past: History, loading: LoadResults): History {
  const { current, fallback, standby, isWithheld } = outcome;
  const failureOf = (wanted: string): LoadFailure | undefined =>
    loading.failures.find(({ version }) => version === wanted);
  if (current === undefined) {
    // The last good version itself can fail on a new replica. The rejection is dropped once that replica loads it.
    const hasRecovered =
      fallback &&
      fallback.version === past.rejected?.version &&
      loading.isGood(id, fallback.version) &&
      failureOf(fallback.version) === undefined;
    return hasRecovered ? { lastGood: past.lastGood } : past;
  }

  const rejected = failureOf(current.version);
  if (rejected !== undefined) return { lastGood: past.lastGood, rejected };
  if (!standby && !isWithheld && loading.isGood(id, current.version)) return { lastGood: current.snapshot };
  // A newer version is loading. Forget the rejection, so that reverting to that version retries it.
  return { lastGood: past.lastGood };
}

/** Makes each version that loaded its resource's last good one, and forgets resources that are gone. */
export function nextHistories(
  outcomes: ReadonlyMap<string, CompileOutcome>,
  histories: ReadonlyMap<string, History>,
  loading: LoadResults,
): Map<string, History> {
  const next = new Map<string, History>();
  for (const [id, outcome] of outcomes) {
    const past = histories.get(id) ?? {};
    const { lastGood, rejected } = nextHistory(id, outcome, past, loading);
    // The same object where nothing has changed, so that nobody has to store it again.
    const isSame = lastGood === past.lastGood && rejected === past.rejected;
    if (lastGood ?? rejected) next.set(id, isSame ? past : { lastGood, rejected });
  }
  return next;
}
