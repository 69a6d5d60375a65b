import type { Detector, Finder } from '../../../shared/detectors.ts';
import type { Alphabet } from '../../../shared/sieve/runs.ts';
import { NO_SPANS } from '../../../shared/spans.ts';
import { matchesAt } from '../../../shared/sticky.ts';
import { isStandIn } from './stand-ins.ts';

/** The clue of a detector that is tried where a run of at least `least` letters starts. */
export function runStarts(alphabet: Alphabet, least: number): Detector<string>['clue'] {
  return (text) => {
    const runs = alphabet.runsIn(text, least);
    return runs.length === 0 ? NO_SPANS : runs.map(({ start }) => start);
  };
}

/**
 * Finds the group `value` of a pattern that is tried at a clue. The group ends the match, and the pattern looks
 * behind for whatever precedes the clue. A stand-in is never a finding.
 */
export function valuesOf(
  pattern: RegExp,
  accept?: (value: string, match: RegExpExecArray) => boolean,
): Finder {
  const here = new RegExp(pattern.source, `${pattern.flags}y`);
  return (text, at, cursor, sink) => {
    here.lastIndex = at;
    const match = here.exec(text);
    const value = match?.groups?.value;
    if (!match || !value) return cursor;
    const end = here.lastIndex;
    if (!isStandIn(value) && (!accept || accept(value, match))) sink.add(end - value.length, end);
    return end;
  };
}

const DIGEST_LABEL = /(?<=sha(?:1|256|384|512)[=:-]-?)/y;

/** Whether a value follows the name of a hash, as in a lock file. */
export function isDigest(text: string, start: number): boolean {
  return matchesAt(DIGEST_LABEL, text, start);
}

/** Joins the parts of a long pattern, so that each can be named. */
export function joined(flags: string, ...parts: readonly RegExp[]): RegExp {
  return new RegExp(parts.map(({ source }) => `(?:${source})`).join(''), flags);
}
