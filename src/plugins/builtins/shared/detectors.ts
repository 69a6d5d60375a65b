import { LRUCache } from 'lru-cache';
import { Sieve } from './sieve/sieve.ts';
import { NO_SPANS, type Span } from './spans.ts';
import { asciiView } from './view.ts';

/*
 * Detectors run on the native, backtracking engine, so each pattern must be linear by its shape:
 * - A run of unbounded length is entered from a bounded number of starts: after a label, or at a
 *   boundary that cannot occur inside the run.
 * - "n or more" is written `x{n}x*`. For `x{n,}`, and for any loop under the `u` flag, the engine keeps
 *   a stack entry per character, and overflows on a long run.
 */

/** `starts` holds every place where a match can start, in rising order. Without it, all the text is searched. */
export type Finder = (text: string, starts?: readonly number[]) => readonly Span[];

export interface Detector<Type extends string> {
  type: Type;
  /** What every match starts with, in the form that a `Sieve` takes. Without one, `find` sees every text. */
  clue?: RegExp;
  /** A second clue, which starts at most `within` code units after a match does. */
  secondClue?: { clue: RegExp; within: number };
  find: Finder;
  /** Finds a match at the start of a value, by the end of the map key that holds it. */
  byKey?: { key: RegExp; value: RegExp };
}

export interface Match<Type extends string> extends Span {
  type: Type;
}

/** The matches are unsorted, and may overlap. */
export type Search<Type extends string> = (text: string, key: string | undefined) => readonly Match<Type>[];

/** Words are ASCII, since some scripts put no space before a number. In JSON one can follow a `\n`. */
const WORD_START = String.raw`(?<!\w(?<!\\[nrt]))`;
const LETTER = /[\p{L}\p{M}\p{Cs}]/u;
/** Enough for any label, and a bound on the work for a long key over a long list. */
const KEY_TAIL = 64;
/** Where clues come thicker than this, one search of the whole text is faster than a try at each. */
const CHARACTERS_PER_TRY = 16;

/**
 * Finds every match that `accept` agrees to. A leading `\b` means the start of a word. If the pattern has a
 * group, the span is that group, and a match in which it took no part is skipped. A group either ends the
 * pattern, or opens a lookahead that starts it.
 */
export function matchesOf(pattern: RegExp, accept?: (value: string) => boolean): Finder {
  const startsWord = pattern.source.startsWith('\\b');
  const groupLeads = pattern.source.startsWith('\\b(?=(');
  const source = pattern.source.replace(/^\\b/, WORD_START);
  const anywhere = new RegExp(source, `${pattern.flags}g`);
  const here = new RegExp(source, `${pattern.flags}y`);

  /** Notes a match, and returns where the search goes on. */
  function take(text: string, match: RegExpExecArray, spans: Span[]): number {
    const end = match.index + match[0].length;
    const value = match[match.length - 1];
    if (value !== undefined && (!accept || accept(value))) {
      const start = groupLeads ? match.index : end - value.length;
      spans.push({ start, end: start + value.length });
    }
    // A match after an escape or a foreign letter must not hide one that starts at a surer boundary.
    return startsWord && followsLetter(text, match.index) ? match.index + 1 : end;
  }

  return (text, starts) => {
    let spans: Span[] | undefined;
    if (starts === undefined) {
      anywhere.lastIndex = 0;
      for (let match = anywhere.exec(text); match; match = anywhere.exec(text)) {
        anywhere.lastIndex = take(text, match, (spans ??= []));
      }
      return spans ?? NO_SPANS;
    }
    let next = 0;
    for (const start of starts) {
      if (start < next) continue;
      here.lastIndex = start;
      const match = here.exec(text);
      if (match) next = take(text, match, (spans ??= []));
    }
    return spans ?? NO_SPANS;
  };
}

function followsLetter(text: string, index: number): boolean {
  return text.charCodeAt(index - 1) >= 0x41 && LETTER.test(text.charAt(index - 1));
}

/**
 * A value that is known by the end of its map key. A tool's result often holds the same data twice, as a map
 * and as JSON text, so both are searched.
 */
export function keyedValue<Type extends string>(
  type: Type,
  clue: RegExp,
  key: RegExp,
  value: RegExp,
): Detector<Type> {
  const colon = String.raw`\\?["']\s*:\s*(?:\[\s*)?\\?["']`;
  return {
    type,
    clue,
    find: matchesOf(new RegExp(`(?:${key.source})${colon}(${value.source})`, 'i')),
    byKey: { key: new RegExp(`(?:${key.source})$`, 'i'), value: new RegExp(`^(?:${value.source})`, 'i') },
  };
}

export function sieveFor(detectors: readonly Detector<string>[]): Sieve {
  return new Sieve(detectors.flatMap(({ clue, secondClue }) => [clue ?? [], secondClue?.clue ?? []].flat()));
}

/** Both lists are in rising order. */
function followedBy(starts: readonly number[], later: readonly number[], within: number): number[] {
  let next = 0;
  return starts.filter((start) => {
    while ((later[next] ?? Infinity) < start) next++;
    return (later[next] ?? Infinity) <= start + within;
  });
}

/** Returns a search with some of the detectors that `sieve` was made for. Each runs only where its clue is. */
export function searchWith<Type extends string>(
  detectors: readonly Detector<Type>[],
  sieve: Sieve,
): Search<Type> {
  const sought = detectors.map(({ type, find, clue, secondClue }) => ({
    type,
    find,
    clue: clue && sieve.clues.indexOf(clue),
    second: secondClue && { clue: sieve.clues.indexOf(secondClue.clue), within: secondClue.within },
  }));
  const hasClueless = detectors.some(({ clue }) => !clue);
  const keyed = detectors.flatMap(({ type, byKey }) => (byKey ? [{ type, ...byKey }] : []));
  const anyKey = new RegExp(keyed.map(({ key }) => key.source).join('|'), 'i');

  function search(text: string, key: string | undefined, isView: boolean): readonly Match<Type>[] {
    const most = 8 + Math.floor(text.length / CHARACTERS_PER_TRY);
    const sifted = sieve.sift(text, most);
    if (!sifted && !hasClueless && key === undefined) return NO_SPANS;

    const matches: Match<Type>[] = [];
    for (const { type, find, clue, second } of sought) {
      let starts = clue === undefined ? undefined : sifted?.starts[clue];
      if (clue !== undefined && starts === undefined) continue;
      if (starts && starts.length > most) starts = undefined;
      if (starts && second) {
        const later = sifted?.starts[second.clue] ?? NO_SPANS;
        if (later.length <= most) starts = followedBy(starts, later, second.within);
      }
      for (const { start, end } of find(text, starts)) matches.push({ type, start, end });
    }
    if (key !== undefined) matches.push(...matchesByKey(text, key));

    // Both are searched: a foreign digit can complete a number, but next to a whole one it would hide it.
    const view = sifted?.mayHoldLookAlike && !isView ? asciiView(text) : undefined;
    return view
      ? matches.concat(search(view.text, key, true).map((match) => view.toOriginal(match)))
      : matches;
  }

  function matchesByKey(text: string, name: string): Match<Type>[] {
    return keyed.flatMap(({ type, key, value }) => {
      const match = key.test(name) ? value.exec(text) : null;
      return match ? [{ type, start: 0, end: match[0].length }] : [];
    });
  }

  return (text, key) => {
    const tail = key?.slice(-KEY_TAIL);
    return search(text, tail !== undefined && anyKey.test(tail) ? tail : undefined, false);
  };
}

/** Thousands of tenants' copies of a scanner differ in their masks, and seldom in what they look for. */
export function sharedSearches<Type extends string>(
  sieve: Sieve,
): (detectors: readonly Detector<Type>[], variant?: string) => Search<Type> {
  const searches = new LRUCache<string, Search<Type>>({ max: 256 });
  return (detectors, variant = '') => {
    const key = [variant, ...detectors.map(({ type }) => type)].join();
    const search = searches.get(key) ?? searchWith(detectors, sieve);
    searches.set(key, search);
    return search;
  };
}
