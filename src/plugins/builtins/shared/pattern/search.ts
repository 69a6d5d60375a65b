import type { RE2JS } from 're2js';
import { PatternOverrunError } from './errors.ts';

export interface Assertions {
  wordCharacter: RegExp;
  endsBeforeNewline: boolean;
}

// RE2's own encodings.
const [BEGIN_LINE, END_LINE, BEGIN_TEXT, END_TEXT, WORD_BOUNDARY, NO_WORD_BOUNDARY] = [1, 2, 4, 8, 16, 32];
const END_OF_INPUT = -8;
const UNANCHORED = 0;

const MAX_READS_PER_CHARACTER = 32;
const SPARE_READS = 1024;

/** The form in which `Search` needs a pattern: after one character, as group 1. */
export function searchable(pattern: string): string {
  return `(?s:.)(${pattern})`;
}

/**
 * Feeds one text to the engine, in place of the reader that re2js would use. That lets us answer `\b` for
 * all of Unicode, and count what is read: one search is linear, but `a.*b|a` rereads the rest for each match.
 *
 * The engine decides assertions at position 0 without asking, so the text starts at 1, after a filler.
 */
export class Search {
  readonly #engine: RE2JS;
  readonly #text: string;
  readonly #assertions: Assertions;
  #readsLeft: number;
  #furthest = 0;

  constructor(engine: RE2JS, text: string, assertions: Assertions) {
    this.#engine = engine;
    this.#text = text;
    this.#assertions = assertions;
    this.#readsLeft = text.length * MAX_READS_PER_CHARACTER + SPARE_READS;
  }

  /** The start and end of each group of the first match at or after `from`; negative if it took no part. */
  next(from: number): number[] | undefined {
    if (this.#readsLeft < 0) throw new PatternOverrunError();
    this.#furthest = from;
    const slots = 2 * (this.#engine.groupCount() + 1);
    const found = this.#engine.re2().executeEngine(this, from, UNANCHORED, slots) as number[] | null;
    this.#readsLeft -= this.#furthest - from;
    return found?.slice(2).map((position) => position - 1);
  }

  // The remaining methods are called by the RE2 engine.

  endPos(): number {
    return this.#text.length + 1;
  }

  step(position: number): number {
    if (position > this.#furthest) this.#furthest = position;
    const point = position === 0 ? 0 : this.#text.codePointAt(position - 1);
    if (point === undefined) return END_OF_INPUT;
    return (point << 3) | (point > 0xffff ? 2 : 1);
  }

  context(position: number): number {
    const text = this.#text;
    const index = position - 1;
    const pair = text.codePointAt(index - 2) ?? 0;
    const before = pair > 0xffff ? pair : text.codePointAt(index - 1);
    const after = text.codePointAt(index);

    let flags = this.#isWord(before) === this.#isWord(after) ? NO_WORD_BOUNDARY : WORD_BOUNDARY;
    if (index === 0) flags |= BEGIN_TEXT | BEGIN_LINE;
    if (index === text.length) flags |= END_TEXT | END_LINE;
    if (before === 0x0a) flags |= BEGIN_LINE;
    if (after === 0x0a) flags |= END_LINE;
    if (after === 0x0a && index === text.length - 1 && this.#assertions.endsBeforeNewline) flags |= END_TEXT;
    return flags;
  }

  /** The engine's prefilter would scan ahead uncounted, so it is always told to go on. */
  hasString(): boolean {
    return true;
  }

  hasAnyString(): boolean {
    return true;
  }

  #isWord(point: number | undefined): boolean {
    if (point === undefined) return false;
    if (point > 0x7f) return this.#assertions.wordCharacter.test(String.fromCodePoint(point));
    const lower = point | 0x20;
    return (lower >= 0x61 && lower <= 0x7a) || (point >= 0x30 && point <= 0x39) || point === 0x5f;
  }
}
