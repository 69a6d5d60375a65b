import type { Span } from './spans.ts';

/*
 * Detectors run on the native, backtracking engine, so each pattern must be linear by its shape:
 * - A run of unbounded length is entered from a bounded number of starts: after a label, or at a
 *   boundary that cannot occur inside the run.
 * - "n or more" is written `x{n}x*`. For `x{n,}`, and for any loop under the `u` flag, the engine keeps
 *   a stack entry per character, and overflows on a long run.
 */

export interface Sink {
  /** A detector that tells several types apart names the one that it found. */
  add(start: number, end: number, type?: string): void;
}

/**
 * Tries one place of a text, and gives a match to the sink. It returns its next `cursor`, which starts at 0: no
 * place before that is tried. It may not use the kernel, whose results are being read.
 */
export type Finder = (text: string, at: number, cursor: number, sink: Sink) => number;

export interface Detector<Type extends string> {
  type: Type;
  /** What every match starts with, in the form that a `Sieve` takes. Or else lists the places to try. */
  clue: RegExp | ((text: string) => readonly number[]);
  /** A match may start up to this many code units before its clue. */
  lead?: number;
  /** A second clue, which starts at most `within` code units after a match does. */
  secondClue?: { clue: RegExp; within: number };
  find: Finder;
  /** Finds a match at the start of a value, by the end of the map key that holds it. */
  byKey?: { key: RegExp; value: RegExp };
}

export interface Match<Type extends string> extends Span {
  type: Type;
  /** The value goes on in a neighbouring text. */
  isPart?: true;
}

/** Words are ASCII, since some scripts put no space before a number. In JSON one can follow a `\n`. */
const WORD_START = String.raw`(?<!\w(?<!\\[nrt]))`;
const LETTER = /[\p{L}\p{M}\p{Cs}]/u;

/**
 * Finds the matches that `accept` agrees to. A leading `\b` means the start of a word. If the pattern has a
 * group, the span is that group, and a match in which it took no part is skipped. A group either ends the
 * pattern, or opens a lookahead that starts it.
 */
export function matchesOf(pattern: RegExp, accept?: (value: string) => boolean): Finder {
  const startsWord = pattern.source.startsWith('\\b');
  const groupLeads = pattern.source.startsWith('\\b(?=(');
  const hasGroup = new RegExp(`${pattern.source}|`).exec('')?.length !== 1;
  const here = new RegExp(pattern.source.replace(/^\\b/, WORD_START), `${pattern.flags}y`);

  return (text, at, cursor, sink) => {
    here.lastIndex = at;
    let start = at;
    let end: number | undefined;
    if (hasGroup) {
      const match = here.exec(text);
      if (!match) return cursor;
      const group = match[1];
      if (group !== undefined && !groupLeads) start = here.lastIndex - group.length;
      if (group !== undefined) end = start + group.length;
    } else {
      // Unlike `exec`, this allocates nothing.
      if (!here.test(text)) return cursor;
      end = here.lastIndex;
    }
    if (end !== undefined && (!accept || accept(text.slice(start, end)))) sink.add(start, end);
    // A match after an escape or a foreign letter must not hide one that starts at a surer boundary.
    return startsWord && followsLetter(text, at) ? at + 1 : here.lastIndex;
  };
}

function followsLetter(text: string, index: number): boolean {
  return index > 0 && text.charCodeAt(index - 1) >= 0x41 && LETTER.test(text.charAt(index - 1));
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
