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

export const READY: Outcome = { state: 'ready' };

export function waiting(reason: string, message: string, lookAgainMs?: number): Trouble {
  return { state: 'waiting', reason, message, lookAgainMs };
}

export function stalled(reason: string, message: string, lookAgainMs?: number): Trouble {
  return { state: 'stalled', reason, message, lookAgainMs };
}

/** The first trouble that needs a person, else the first of any kind. */
export function gravest(...troubles: (Trouble | undefined)[]): Outcome {
  const found = troubles.filter((trouble) => trouble !== undefined);
  return found.find(({ state }) => state === 'stalled') ?? found[0] ?? READY;
}
