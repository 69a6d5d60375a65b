// The life of one caller's requests for approval. There is no I/O here.
import { z } from 'zod';
import { approvalState } from '../../api/policy/approval.ts';

/** How long an approved call may go on from one round of input to the next. */
const ROUND_LIFETIME_MS = 3_600_000;

const entry = z.object({
  id: z.string(),
  /** Stands for the caller, the rule and the exact call. */
  digest: z.string(),
  plugin: z.string(),
  rule: z.string(),
  state: approvalState,
  expiresAt: z.number(),
  decidedBy: z.string().optional(),
  reason: z.string().optional(),
  /** What the next round of a used one must show. It changes with each round, so none can be replayed. */
  pass: z.string().optional(),
});
export type ApprovalEntry = z.infer<typeof entry>;
export const approvalEntries = z.array(entry);

/** One rule's need of approval for one call. */
export interface Need extends Pick<ApprovalEntry, 'digest' | 'plugin' | 'rule'> {
  lifetimeMs: number;
  maxPending: number;
}

export type CallState =
  | { state: 'approved'; entries: ApprovalEntry[] }
  | { state: 'denied'; entry: ApprovalEntry }
  | { state: 'waiting'; pending: ApprovalEntry[]; unasked: Need[] };

/** Where a call stands with all its needs. `pass` is from its previous round, if it has had one. */
export function stateOf(entries: readonly ApprovalEntry[], needs: readonly Need[], pass?: string): CallState {
  const entryFor = (need: Need): ApprovalEntry | undefined => {
    const same = entries.filter(({ digest }) => digest === need.digest);
    const ofThisRun = pass === undefined ? undefined : same.find((each) => each.pass === pass);
    return ofThisRun ?? same.find(({ state }) => state !== 'used');
  };
  const found = needs.flatMap((need) => entryFor(need) ?? []);
  const denied = found.find(({ state }) => state === 'denied');
  if (denied !== undefined) return { state: 'denied', entry: denied };

  const pending = found.filter(({ state }) => state === 'pending');
  const unasked = needs.filter((need) => entryFor(need) === undefined);
  return pending.length + unasked.length === 0
    ? { state: 'approved', entries: found }
    : { state: 'waiting', pending, unasked };
}

export function hasRoomFor(entries: readonly ApprovalEntry[], needs: readonly Need[]): boolean {
  return needs.every(({ plugin, maxPending }) => {
    const waiting = entries.filter((each) => each.plugin === plugin && each.state === 'pending');
    return waiting.length + needs.filter((each) => each.plugin === plugin).length <= maxPending;
  });
}

export function asUsed(approved: ApprovalEntry, pass: string, now: number): ApprovalEntry {
  return { ...approved, state: 'used', pass, expiresAt: now + ROUND_LIFETIME_MS };
}
