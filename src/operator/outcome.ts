/** Why a resource is not Ready. */
export interface NotReady {
  /** `waiting` is expected to end by itself. `stalled` needs a person to fix something. */
  state: 'waiting' | 'stalled';
  reason: string;
  message: string;
  /** When to reconcile again. Set only if no watch would report the change. */
  requeueAfterMs?: number;
}

/** The result of one reconcile pass over a resource. Anything unexpected is thrown instead, and the queue tries again. */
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

/** The first stalled result, or else the first waiting one. It keeps the earliest requeue time of them all. */
export function mostSevere(...results: (NotReady | undefined)[]): Outcome {
  const found = results.filter((notReady) => notReady !== undefined);
  const shown = found.find(({ state }) => state === 'stalled') ?? found[0];
  return shown ? { ...shown, requeueAfterMs: earliestRequeueMs(found) } : READY;
}
