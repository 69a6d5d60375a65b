import { Editor } from './editor.ts';
import type { Span } from './spans.ts';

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

/** The view that `second` is of the original, when it was made from the text of `first`. */
export function stacked(first: View, second: View): View {
  return {
    text: second.text,
    toOriginal: (span) => first.toOriginal(second.toOriginal(span)),
    fromOriginal: (span) => second.fromOriginal(first.fromOriginal(span)),
  };
}
