import type { Span } from '../../../../shared/spans.ts';
import { matchAt, matchesAt } from '../../../../shared/sticky.ts';
import { LONGEST_VALUE } from '../values.ts';
import { indented, lineAround, nextLine, type Indented } from './lines.ts';

/** The span is what lies between the quotes. */
export interface Quoted extends Span {
  after: number;
}

const BACKSLASH = 0x5c;
/** With the prefixes of Python, C# and C++. */
const OPENING = /(?:[bru@L]|rb|br)?(\\{0,15})("""|'''|["'`])/y;

/** The string that opens at a place, inside any number of JSON strings. */
export function quotedAt(text: string, at: number, longest = LONGEST_VALUE): Quoted | undefined {
  const opening = matchAt(OPENING, text, at);
  if (!opening) return undefined;
  const [whole, { length: escapes } = '', quote = ''] = opening;
  const start = at + whole.length;
  const rest = text.slice(start, start + longest);

  for (let found = rest.indexOf(quote); found !== -1; found = rest.indexOf(quote, found + 1)) {
    let backslashes = 0;
    while (rest.charCodeAt(found - backslashes - 1) === BACKSLASH) backslashes++;
    // A quote with fewer backslashes closes an enclosing string.
    if (backslashes < escapes) return undefined;
    if (backslashes % (2 * escapes + 2) !== escapes) continue;
    // YAML and SQL write a quote inside a string twice.
    if (quote === "'" && found > 0 && rest[found + 1] === "'") {
      found++;
      continue;
    }
    return { start, end: start + found - escapes, after: start + found + quote.length };
  }
  return undefined;
}

const ESCAPE = /\\+(?:u([\da-fA-F]{4})|([nrt"'/]))/g;
const CONTROLS: Readonly<Record<string, string>> = { n: '\n', r: '', t: ' ' };

/** A value as it is judged. */
export function plainValue(text: string, { start, end }: Span): string {
  const value = text.slice(start, end);
  if (!value.includes('\\') || value.includes('\\'.repeat(32))) return value;
  return value.replace(ESCAPE, (_, code: string | undefined, letter: string = '') =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (CONTROLS[letter] ?? letter),
  );
}

const BLOCK_HEADER = /[|>][+\d-]{0,2}[ \t]{0,8}(?=\r?\n)/y;
const END_OF_JSON_STRING = /\\{0,15}"(?:[,}\]]|$)/;

export function opensBlock(text: string, at: number): boolean {
  return matchesAt(BLOCK_HEADER, text, at);
}

/** The lines after that of a place which are indented further, each without its indentation. */
export function* linesBelow(text: string, at: number, longestLine?: number): Generator<Indented, void> {
  const head = indented(text, lineAround(text, at));
  let blanks = 0;
  for (let line = nextLine(text, head, longestLine); line; line = nextLine(text, line, longestLine)) {
    const below = indented(text, line);
    if (below.content === below.end) {
      if (++blanks > 2) return;
    } else {
      if (below.column <= head.column) return;
      blanks = 0;
      yield below;
    }
  }
}

/** The text of a YAML block scalar, line by line. It may be the last thing in a JSON string. */
export function blockBelow(text: string, at: number): Span[] {
  const spans: Span[] = [];
  for (const { content, end } of linesBelow(text, at)) {
    if (content - at > LONGEST_VALUE) break;
    const cut = text.slice(content, end).search(END_OF_JSON_STRING);
    if (cut !== 0) spans.push({ start: content, end: cut === -1 ? end : content + cut });
    if (cut !== -1) break;
  }
  return spans;
}
