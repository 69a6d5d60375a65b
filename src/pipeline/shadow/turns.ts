import type { JsonObject } from '../../util/json.ts';
import type { Verdict } from '../../api/policy/decision.ts';
import type { Shared } from '../context.ts';
import type { Link } from '../link.ts';
import { byRunningOrder } from '../plan.ts';
import { sameJson } from '../values.ts';

/** How a hook stands between two plugins. Nothing in it is ever changed in place, so it can be kept. */
export interface Moment {
  payload: JsonObject;
  answer: JsonObject | undefined;
  shared: Shared;
}

/** One plugin's run on a hook, and how it left things. */
export interface Turn extends Moment {
  link: Link;
  verdict: Verdict;
  code: string | undefined;
  refused: boolean;
}

/** One layer's run of one hook, as the live plugins played it. */
export interface LiveRun {
  start: Moment;
  turns: readonly Turn[];
  refused: boolean;
}

export function runsBefore(a: Link, b: Link): boolean {
  const order = byRunningOrder(a, b);
  return order === 0 ? a.name < b.name : order < 0;
}

function effectOf(turn: Turn | undefined): 'refused' | 'modified' | 'none' {
  if (turn?.refused) return 'refused';
  return turn?.verdict === 'modified' ? 'modified' : 'none';
}

/**
 * What a shadow would have been given in its place, or undefined if the call would not have got there. It
 * never sees the work of the plugin that it replaces, which would leave it nothing to find.
 */
export function momentFor(shadow: Link, { start, turns }: LiveRun): Moment | undefined {
  let moment = start;
  for (const turn of turns) {
    const isAlongside = turn.link.mode === 'concurrent' && shadow.mode === 'concurrent';
    if (isAlongside || !runsBefore(turn.link, shadow)) break;
    if (turn.link.name === shadow.shadow?.replaces && effectOf(turn) !== 'none') break;
    if (turn.refused && shadow.mode !== 'fire_and_forget') return undefined;
    moment = turn;
  }
  return moment;
}

export interface Opinions {
  /** Absent if the plugin's hooks or conditions left it out. */
  live: Turn | undefined;
  differ: boolean;
}

/** Sets a shadow's turn against that of the plugin that it replaces. Undefined if that one never had its say. */
export function compare(replaces: string, run: LiveRun, given: Moment, own?: Turn): Opinions | undefined {
  const index = run.turns.findIndex(({ link }) => link.name === replaces);
  const live = run.turns[index];
  if (live === undefined ? run.refused : live.verdict === 'cancelled') return undefined;
  if (effectOf(live) !== effectOf(own)) return { live, differ: true };

  const liveWasGiven = run.turns[index - 1] ?? run.start;
  const editedTheSameThing = effectOf(own) === 'modified' && liveWasGiven.payload === given.payload;
  const endedAlike = (): boolean =>
    sameJson(live?.payload, own?.payload) && sameJson(live?.answer, own?.answer);
  return { live, differ: editedTheSameThing && !endedAlike() };
}
