export interface Trouble {
  /** Waiting mends itself. Stalled needs a person. */
  state: 'waiting' | 'stalled';
  reason: string;
  message: string;
  /** Set when no watch will tell of a change. */
  lookAgainMs?: number;
}

/** What one pass over a resource came to. Anything unexpected is thrown instead, and the queue tries again. */
export type Outcome = { state: 'ready' } | Trouble;

const READY: Outcome = { state: 'ready' };

export function waiting(reason: string, message: string, lookAgainMs?: number): Trouble {
  return { state: 'waiting', reason, message, lookAgainMs };
}

export function stalled(reason: string, message: string, lookAgainMs?: number): Trouble {
  return { state: 'stalled', reason, message, lookAgainMs };
}

/** When the first of these outcomes wants another pass, if any does. */
export function soonestLook(outcomes: readonly Outcome[]): number | undefined {
  const delays = outcomes.flatMap((outcome) =>
    outcome.state === 'ready' ? [] : (outcome.lookAgainMs ?? []),
  );
  return delays.length > 0 ? Math.min(...delays) : undefined;
}

/** The first trouble that needs a person, else the first of any kind. Those that it hides are still retried. */
export function gravest(...troubles: (Trouble | undefined)[]): Outcome {
  const found = troubles.filter((trouble) => trouble !== undefined);
  const shown = found.find(({ state }) => state === 'stalled') ?? found[0];
  return shown ? { ...shown, lookAgainMs: soonestLook(found) } : READY;
}
