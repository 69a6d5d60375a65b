// The life of one caller's requests for approval. There is no I/O here.
import { z } from 'zod';
import { approvalState } from '../../api/policy/approval.ts';

/** How long an approved call may go on from one round of input to the next. */
const ROUND_LIFETIME_MS = 3_600_000;

/** One list of requests holds at most this many, and this much of their calls. */
const MAX_LISTED = 1000;
const MAX_LISTED_BYTES = 8 * 1024 * 1024;

const entry = z.object({
  id: z.string(),
  /** Stands for the caller, the rule and the exact call. */
  digest: z.string(),
  plugin: z.string(),
  rule: z.string(),
  state: approvalState,
  expiresAt: z.number(),
  /** Of the call as it is stored. */
  bytes: z.number().default(0),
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

/** Those that one list has room for, by expiry. The largest are left out, so that one caller's cannot crowd out the rest. */
export function listable(entries: readonly ApprovalEntry[]): ApprovalEntry[] {
  const listed: ApprovalEntry[] = [];
  let bytes = 0;
  for (const each of entries.toSorted((a, b) => a.bytes - b.bytes)) {
    bytes += each.bytes;
    if (bytes > MAX_LISTED_BYTES || listed.length === MAX_LISTED) break;
    listed.push(each);
  }
  return listed.toSorted((a, b) => a.expiresAt - b.expiresAt);
}

export function asUsed(approved: ApprovalEntry, pass: string, now: number): ApprovalEntry {
  return { ...approved, state: 'used', pass, expiresAt: now + ROUND_LIFETIME_MS };
}
