import { Editor } from './editor.ts';
import type { Span } from './spans.ts';
import { ITEMS_PER_STEP, type Steps } from './steps.ts';

/** A text rewritten so that it is easier to search, with the way to the original and back. */
export interface View {
  text: string;
  /** A span takes in the whole of each stretch that it touches, and no stretch that was left out beside it. */
  toOriginal<S extends Span>(span: S): S;
  fromOriginal<S extends Span>(span: S): S;
}

/** A row of the table of replacements has a start and an end in the view, and then in the original. */
const IN_VIEW = 0;
const IN_ORIGINAL = 2;
const ROW = 4;

/** Makes a view in which some stretches of the original are replaced or left out. */
export class ViewBuilder {
  readonly #editor: Editor;
  /** The first row is zeros. A hostile text has 500,000, which in an ordinary array would hold up the collector. */
  #table = new Int32Array(4 * ROW);
  #rows = 1;
  /** How far the original is ahead of the view. */
  #lead = 0;

  constructor(original: string) {
    this.#editor = new Editor(original);
  }

  /** Stretches come in order. */
  replace(start: number, end: number, replacement: string): void {
    this.#editor.replace(start, end, replacement);
    if (end - start === 1 && replacement.length === 1) return;
    const row = ROW * this.#rows++;
    if (row === this.#table.length) {
      const larger = new Int32Array(4 * row);
      larger.set(this.#table);
      this.#table = larger;
    }
    this.#table[row + IN_VIEW] = start - this.#lead;
    this.#lead += end - start - replacement.length;
    this.#table[row + IN_VIEW + 1] = end - this.#lead;
    this.#table[row + IN_ORIGINAL] = start;
    this.#table[row + IN_ORIGINAL + 1] = end;
  }

  finish(): View {
    return {
      text: this.#editor.finish(),
      toOriginal: (span) => this.#move(span, IN_VIEW, IN_ORIGINAL),
      fromOriginal: (span) => this.#move(span, IN_ORIGINAL, IN_VIEW),
    };
  }

  #move<S extends Span>(span: S, from: number, to: number): S {
    const start = this.#edgeOfUnit(span.start, from, to, 0);
    return {
      ...span,
      start,
      end: span.end > span.start ? this.#edgeOfUnit(span.end - 1, from, to, 1) : start,
    };
  }

  /** Where the counterpart of a code unit starts (edge 0) or ends (edge 1). */
  #edgeOfUnit(index: number, from: number, to: number, edge: 0 | 1): number {
    const table = this.#table;
    let low = 0;
    let high = this.#rows - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if ((table[ROW * middle + from] ?? Infinity) <= index) low = middle;
      else high = middle - 1;
    }
    const past = index - (table[ROW * low + from + 1] ?? 0);
    return past < 0 ? (table[ROW * low + to + edge] ?? 0) : (table[ROW * low + to + 1] ?? 0) + past + edge;
  }
}

// Digits of other scripts, the one space that `\s` lacks, and the two letters that fold to ASCII ones.
const LOOK_ALIKE = /[[\p{Nd}--[0-9]]\u0085\u017f\u212a]/gv;
const MAY_HOLD_LOOK_ALIKE =
  /[\u0085\u017f\u0660-\u1c59\u212a\ua620-\uabf9\udff0-\udff9\ud801-\ud83a\uff10-\uff19]/;
/** The only one of them in Latin-1. */
export const LOOK_ALIKE_LATIN1 = '\u0085';
const DIGIT = /^\p{Nd}$/u;
const asciiOf = new Map([
  [0x85, '\n'],
  [0x17f, 's'],
  [0x212a, 'k'],
]);

/** A text that holds none of these UTF-16 units needs no ASCII view. */
export function lookAlikeUnits(): number[] {
  const units: number[] = [];
  for (let unit = 0; unit <= 0xffff; unit++) {
    const character = String.fromCharCode(unit);
    if (!MAY_HOLD_LOOK_ALIKE.test(character)) continue;
    if (!character.isWellFormed() || character.search(LOOK_ALIKE) === 0) units.push(unit);
  }
  return units;
}

/** A view in which ASCII patterns find what Unicode-aware ones would. Undefined if the text needs none. */
export function* asciiView(text: string): Steps<View | undefined> {
  const builder = new ViewBuilder(text);
  for (let end = 0, count = 1; ; count++) {
    LOOK_ALIKE.lastIndex = end;
    if (!LOOK_ALIKE.test(text)) break;
    end = LOOK_ALIKE.lastIndex;
    const start = (text.codePointAt(end - 2) ?? 0) > 0xffff ? end - 2 : end - 1;
    const point = text.codePointAt(start) ?? 0;
    builder.replace(start, end, asciiOf.get(point) ?? learnDigit(point));
    if (count % ITEMS_PER_STEP === 0) yield;
  }
  const view = builder.finish();
  return view.text === text ? undefined : view;
}

/** Unicode lays out every script's digits in a row, from zero to nine. */
function learnDigit(codePoint: number): string {
  let first = codePoint;
  while (DIGIT.test(String.fromCodePoint(first - 1))) first--;
  const value = String((codePoint - first) % 10);
  asciiOf.set(codePoint, value);
  return value;
}
