import { Editor } from './editor.ts';
import type { Span } from './spans.ts';
import { ITEMS_PER_STEP, type Steps } from './steps.ts';

/** A text rewritten so that it is easier to search, with the way back to the original. */
export interface View {
  text: string;
  toOriginal<S extends Span>(span: S): S;
}

/** Makes a view in which some stretches of the original are one code unit each. */
export class ViewBuilder {
  readonly #editor: Editor;
  /**
   * Pairs: from this position on, the original is ahead of the view by this lead. The first is zeros. A hostile
   * text has 500,000, which in an ordinary array would hold up the collector.
   */
  #shifts = new Int32Array(16);
  #pairs = 1;
  #lead = 0;

  constructor(original: string) {
    this.#editor = new Editor(original);
  }

  /** Stretches come in order. */
  replace(start: number, end: number, unit: string): void {
    this.#editor.replace(start, end, unit);
    if (end - start === 1) return;
    if (2 * this.#pairs === this.#shifts.length) {
      const larger = new Int32Array(4 * this.#shifts.length);
      larger.set(this.#shifts);
      this.#shifts = larger;
    }
    this.#shifts[2 * this.#pairs] = start - this.#lead + 1;
    this.#lead += end - start - 1;
    this.#shifts[2 * this.#pairs + 1] = this.#lead;
    this.#pairs++;
  }

  finish(): View {
    return {
      text: this.#editor.finish(),
      toOriginal: (span) => ({ ...span, start: this.#locate(span.start), end: this.#locate(span.end) }),
    };
  }

  #locate(index: number): number {
    let low = 0;
    let high = this.#pairs - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if ((this.#shifts[2 * middle] ?? Infinity) <= index) low = middle;
      else high = middle - 1;
    }
    return index + (this.#shifts[2 * low + 1] ?? 0);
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
