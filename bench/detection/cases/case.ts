import type { Input, Outcome, Span } from '../scanner.ts';

export interface Value extends Span {
  kind: string;
  /** Holds the text that every value of this kind has, such as a prefix. That much may stay. */
  fixed?: string;
}

/** A text, and where the values are that must not reach the model. */
export interface Case extends Input {
  values: Value[];
}

const [OPEN, CLOSE] = ['⟦', '⟧'];
const MARKED = /⟦([^⟧]*)⟧/;

/** Marks a value in a text that goes to `caseOf`. The marks come through JSON and CSV as they are. */
export function marked(value: string): string {
  return OPEN + value + CLOSE;
}

/** Takes the marks out. `kinds` has one entry for each marked value, in order. */
export function caseOf(markedText: string, kinds: string[], fixed?: string): Case {
  const values: Value[] = [];
  let text = '';
  for (const [at, part] of markedText.split(MARKED).entries()) {
    const span = { start: text.length, end: text.length + part.length };
    if (at % 2 === 1) values.push({ ...span, kind: kinds[values.length], fixed });
    text += part;
  }
  if (values.length !== kinds.length) throw new Error(`The case of ${kinds.join(', ')} is marked wrongly.`);
  return { text, values };
}

const SHORTEST_FIXED = 4;
const MOST_LEFT = 2;

/** The offsets of the value's letters and digits, but for its fixed text and escaped line breaks. */
function tellingOffsets(text: string, { start, end, fixed = '' }: Value): number[] {
  const spared = new Set<number>();
  for (let at = start; at + SHORTEST_FIXED <= end; at++) {
    if (!fixed.includes(text.slice(at, at + SHORTEST_FIXED))) continue;
    for (let step = 0; step < SHORTEST_FIXED; step++) spared.add(at + step);
  }
  const letters = text.slice(start, end).matchAll(/(?!(?<=\\)n)[\p{L}\p{N}]/gu);
  return [...letters].map(({ index }) => start + index).filter((at) => !spared.has(at));
}

/** At most two telling characters may be left, and less than a quarter of them. A block leaves none. */
export function isMasked(text: string, value: Value, { blocked, masks }: Outcome): boolean {
  if (blocked) return true;
  const telling = tellingOffsets(text, value);
  const left = telling.filter((at) => !masks.some(({ start, end }) => start <= at && at < end));
  return left.length <= MOST_LEFT && left.length < telling.length / 4;
}
