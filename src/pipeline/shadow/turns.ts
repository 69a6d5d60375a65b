import type { JsonObject } from '../../util/json.ts';
import type { Verdict } from '../../api/policy/decision.ts';
import type { Shared } from '../context.ts';
import type { Link } from '../link.ts';
import { byRunningOrder } from '../plan.ts';
import type { Demand, Ruling } from '../rules.ts';
import { sameJson } from '../values.ts';

/** The payload and the shared state between two plugins. Nothing in it is ever changed in place, so it can be kept. */
export interface HookSnapshot {
  payload: JsonObject;
  answer: JsonObject | undefined;
  shared: Shared;
}

/** One plugin's run on a hook, and the state after it. */
export interface Turn extends HookSnapshot {
  link: Link;
  verdict: Verdict;
  code: string | undefined;
  ruling: Ruling | undefined;
  demands: readonly Demand[] | undefined;
  refused: boolean;
}

/** One layer's run of one hook, by the live plugins. */
export interface LiveRun {
  start: HookSnapshot;
  turns: readonly Turn[];
  refused: boolean;
}

export function runsBefore(a: Link, b: Link): boolean {
  const order = byRunningOrder(a, b);
  return order === 0 ? a.name < b.name : order < 0;
}

function effectOf(turn: Turn | undefined): 'refused' | 'modified' | 'needs_approval' | 'none' {
  if (turn?.refused) return 'refused';
  return turn?.verdict === 'modified' || turn?.verdict === 'needs_approval' ? turn.verdict : 'none';
}

/** Rules may have other names, and agree if they ask the same sort of person. */
function consentOf(turn: Turn | undefined): string {
  return [...new Set(turn?.demands?.map(({ effect }) => effect))].toSorted().join();
}

/**
 * What a shadow would have been given in its place, or undefined if the call would not have got there. It
 * never sees the work of the plugin that it replaces, which would leave it nothing to find.
 */
export function snapshotFor(shadow: Link, { start, turns }: LiveRun): HookSnapshot | undefined {
  let snapshot = start;
  for (const turn of turns) {
    const isAlongside = turn.link.mode === 'concurrent' && shadow.mode === 'concurrent';
    if (isAlongside || !runsBefore(turn.link, shadow)) break;
    if (turn.link.name === shadow.shadow?.replaces && effectOf(turn) !== 'none') break;
    if (turn.refused && shadow.mode !== 'fire_and_forget') return undefined;
    snapshot = turn;
  }
  return snapshot;
}

export interface Comparison {
  /** Absent if the plugin's hooks or conditions left it out. */
  live: Turn | undefined;
  differ: boolean;
}

/** Compares a shadow's result with that of the plugin that it replaces. Undefined if the call never reached that one. */
export function compare(
  replaces: string,
  run: LiveRun,
  given: HookSnapshot,
  own?: Turn,
): Comparison | undefined {
  const index = run.turns.findIndex(({ link }) => link.name === replaces);
  const live = run.turns[index];
  if (live === undefined ? run.refused : live.verdict === 'cancelled') return undefined;
  if (effectOf(live) !== effectOf(own)) return { live, differ: true };
  if (effectOf(own) === 'needs_approval') return { live, differ: consentOf(live) !== consentOf(own) };

  const liveWasGiven = run.turns[index - 1] ?? run.start;
  const editedTheSameThing = effectOf(own) === 'modified' && liveWasGiven.payload === given.payload;
  const endedAlike = (): boolean =>
    sameJson(live?.payload, own?.payload) && sameJson(live?.answer, own?.answer);
  return { live, differ: editedTheSameThing && !endedAlike() };
}
