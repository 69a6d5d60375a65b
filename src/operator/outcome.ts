export interface NotReady {
  /** Waiting mends itself. Stalled needs a person. */
  state: 'waiting' | 'stalled';
  reason: string;
  message: string;
  /** Set when no watch will tell of a change. */
  requeueAfterMs?: number;
}

/** What one pass over a resource came to. Anything unexpected is thrown instead, and the queue tries again. */
export type Outcome = { state: 'ready' } | NotReady;

const READY: Outcome = { state: 'ready' };

export function waiting(reason: string, message: string, requeueAfterMs?: number): NotReady {
  return { state: 'waiting', reason, message, requeueAfterMs };
}

export function stalled(reason: string, message: string, requeueAfterMs?: number): NotReady {
  return { state: 'stalled', reason, message, requeueAfterMs };
}

/** When the first of these outcomes wants another pass, if any does. */
export function earliestRequeueMs(outcomes: readonly Outcome[]): number | undefined {
  const delays = outcomes.flatMap((outcome) =>
    outcome.state === 'ready' ? [] : (outcome.requeueAfterMs ?? []),
  );
  return delays.length > 0 ? Math.min(...delays) : undefined;
}

/** The first trouble that needs a person, else the first of any kind. Those that it hides are still retried. */
export function mostSevere(...results: (NotReady | undefined)[]): Outcome {
  const found = results.filter((notReady) => notReady !== undefined);
  const shown = found.find(({ state }) => state === 'stalled') ?? found[0];
  return shown ? { ...shown, requeueAfterMs: earliestRequeueMs(found) } : READY;
}
