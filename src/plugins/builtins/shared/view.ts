import type { Span } from './spans.ts';

/** A text rewritten so that it is easier to search, with the way back to the original. */
export interface View {
  text: string;
  toOriginal<S extends Span>(span: S): S;
}

/** Makes a view in which some stretches of the original are one code unit each. */
export class ViewBuilder {
  readonly #original: string;
  readonly #parts: string[] = [];
  // From each of these positions on, the original is ahead of the view by the matching lead.
  readonly #positions = [0];
  readonly #leads = [0];
  #lead = 0;
  #copied = 0;

  constructor(original: string) {
    this.#original = original;
  }

  /** Stretches come in order. */
  replace(start: number, end: number, unit: string): void {
    if (start > this.#copied) this.#parts.push(this.#original.slice(this.#copied, start));
    this.#parts.push(unit);
    this.#copied = end;
    if (end - start === 1) return;
    this.#positions.push(start - this.#lead + 1);
    this.#lead += end - start - 1;
    this.#leads.push(this.#lead);
  }

  finish(): View {
    this.#parts.push(this.#original.slice(this.#copied));
    const [positions, leads] = [this.#positions, this.#leads];
    const locate = (index: number): number => index + (leads[lastAtMost(positions, index)] ?? 0);
    return {
      text: this.#parts.join(''),
      toOriginal: (span) => ({ ...span, start: locate(span.start), end: locate(span.end) }),
    };
  }
}

function lastAtMost(sorted: number[], limit: number): number {
  let low = 0;
  let high = sorted.length - 1;
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if ((sorted[middle] ?? Infinity) <= limit) low = middle;
    else high = middle - 1;
  }
  return low;
}

// Digits of other scripts, the one space that `\s` lacks, and the two letters that fold to ASCII ones.
const LOOK_ALIKE = /[[\p{Nd}--[0-9]]\u0085\u017f\u212a]/gv;
const MAY_HOLD_LOOK_ALIKE =
  /[\u0085\u017f\u0660-\u1c59\u212a\ua620-\uabf9\udff0-\udff9\ud801-\ud83a\uff10-\uff19]/;
const DIGIT = /^\p{Nd}$/u;
const asciiOf = new Map([
  ['\u0085', '\n'],
  ['\u017f', 's'],
  ['\u212a', 'k'],
]);

/** A byte for each UTF-16 unit: 1 if a text that holds it may need an ASCII view. */
export function lookAlikeMarks(): Uint8Array {
  const marks = new Uint8Array(0x10000);
  for (let unit = 0; unit < marks.length; unit++) {
    const character = String.fromCharCode(unit);
    if (!MAY_HOLD_LOOK_ALIKE.test(character)) continue;
    if (!character.isWellFormed() || character.search(LOOK_ALIKE) === 0) marks[unit] = 1;
  }
  return marks;
}

/** A view in which ASCII patterns find what Unicode-aware ones would. Undefined if the text needs none. */
export function asciiView(text: string): View | undefined {
  if (!MAY_HOLD_LOOK_ALIKE.test(text)) return undefined;
  const builder = new ViewBuilder(text);
  LOOK_ALIKE.lastIndex = 0;
  for (let match = LOOK_ALIKE.exec(text); match; match = LOOK_ALIKE.exec(text)) {
    const character = match[0];
    builder.replace(
      match.index,
      match.index + character.length,
      asciiOf.get(character) ?? learnDigit(character),
    );
  }
  const view = builder.finish();
  return view.text === text ? undefined : view;
}

/** Unicode lays out every script's digits in a row, from zero to nine. */
function learnDigit(digit: string): string {
  const codePoint = digit.codePointAt(0) ?? 0;
  let first = codePoint;
  while (DIGIT.test(String.fromCodePoint(first - 1))) first--;
  const value = String((codePoint - first) % 10);
  asciiOf.set(digit, value);
  return value;
}
