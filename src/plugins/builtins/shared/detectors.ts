import { NO_SPANS, type Span } from './spans.ts';
import { asciiView } from './view.ts';

/*
 * Detectors run on the native, backtracking engine, so each pattern must be linear by its shape:
 * - A run of unbounded length is entered from a bounded number of starts: after a label, or at a
 *   boundary that cannot occur inside the run.
 * - "n or more" is written `x{n}x*`. For `x{n,}`, and for any loop under the `u` flag, the engine keeps
 *   a stack entry per character, and overflows on a long run.
 */

export type Finder = (text: string) => readonly Span[];

export interface Detector<Type extends string> {
  type: Type;
  /** Cheap, and true of any text that `find` has a match in. Detectors that share one pay for it once. */
  hint: RegExp;
  find: Finder;
  /** Finds a match in a value from the map key that holds it. */
  findByKey?: (text: string, key: string) => Span | undefined;
}

export interface Match<Type extends string> extends Span {
  type: Type;
}

/** Words are ASCII, since some scripts put no space before a number. In JSON one can follow a `\n`. */
const WORD_START = String.raw`(?<!\w(?<!\\[nrt]))`;
const LETTER = /[\p{L}\p{M}\p{Cs}]/u;
const QUOTED_KEY = /["']\s*:/;
/** Enough for any label, and a bound on the work for a long key over a long list. */
const KEY_TAIL = 64;

/**
 * Finds every match that `accept` agrees to. A leading `\b` means the start of a word. If the pattern has a
 * group, the span is that group, and a match in which it took no part is skipped.
 */
export function matchesOf(pattern: RegExp, accept?: (value: string) => boolean): Finder {
  const startsWord = pattern.source.startsWith('\\b');
  const regex = new RegExp(pattern.source.replace(/^\\b/, WORD_START), `${pattern.flags}gd`);
  return (text) => {
    let spans: Span[] | undefined;
    regex.lastIndex = 0;
    for (let match = regex.exec(text); match; match = regex.exec(text)) {
      // A match after an escape or a foreign letter must not hide one that starts at a surer boundary.
      if (startsWord && LETTER.test(text.charAt(match.index - 1))) regex.lastIndex = match.index + 1;
      const range = match.indices?.at(-1);
      if (!range || (accept && !accept(text.slice(...range)))) continue;
      (spans ??= []).push({ start: range[0], end: range[1] });
    }
    return spans ?? NO_SPANS;
  };
}

/**
 * A value that is known by the end of its map key. A tool's result often holds the same data twice, as a map
 * and as JSON text, so both are searched.
 */
export function keyedValue<Type extends string>(type: Type, key: RegExp, value: RegExp): Detector<Type> {
  const keyEnd = new RegExp(`(?:${key.source})$`, 'i');
  const valueStart = new RegExp(`^(?:${value.source})`, 'i');
  const colon = String.raw`\\?["']\s*:\s*(?:\[\s*)?\\?["']`;
  return {
    type,
    hint: QUOTED_KEY,
    find: matchesOf(new RegExp(`(?:${key.source})${colon}(${value.source})`, 'i')),
    findByKey(text, name) {
      const match = keyEnd.test(name) ? valueStart.exec(text) : null;
      return match ? { start: 0, end: match[0].length } : undefined;
    },
  };
}

/** Returns a search for the matches of all the detectors. They are unsorted, and may overlap. */
export function searchWith<Type extends string>(
  detectors: readonly Detector<Type>[],
): (text: string, key: string | undefined) => Match<Type>[] {
  const groups = [...Map.groupBy(detectors, (detector) => detector.hint)];
  const keyed = detectors.filter((detector) => detector.findByKey);

  const search = (text: string, key: string | undefined): Match<Type>[] => {
    const matches: Match<Type>[] = [];
    for (const [hint, group] of groups) {
      if (!hint.test(text)) continue;
      for (const { type, find } of group) {
        for (const span of find(text)) matches.push({ type, ...span });
      }
    }
    if (key === undefined) return matches;
    for (const { type, findByKey } of keyed) {
      const span = findByKey?.(text, key);
      if (span) matches.push({ type, ...span });
    }
    return matches;
  };

  return (text, key) => {
    const tail = key?.slice(-KEY_TAIL);
    const matches = search(text, tail);
    // Both are searched: a foreign digit can complete a number, but next to a whole one it would hide it.
    const view = asciiView(text);
    return view ? [...matches, ...search(view.text, tail).map((match) => view.toOriginal(match))] : matches;
  };
}
