import type { Span } from '../../../../shared/spans.ts';
import { endOfMatch, matchAt } from '../../../../shared/sticky.ts';
import { trimmed } from './lines.ts';

export interface Row {
  cells: Span[];
  /** Of its last line, as a cell in quotes may have several. */
  end: number;
}

const MOST_CELLS = 1024;
const LONGEST_CELL = 32_768;
const OPENING_QUOTE = / ?(\\{0,15}")/y;
/** The quote that ends the JSON string which holds a table. */
const END_OF_STRING = /^[^"]*?(?<!\\)(?=\\{0,15}"(?:[}\]]|,\\{0,15}"|\s*$))/;
const BARE_CELLS = new Map(
  [',', ';', '\t', '|', '│'].map((delimiter) => [
    delimiter,
    new RegExp(`[^${delimiter}\\r\\n]{0,${LONGEST_CELL}}`, 'y'),
  ]),
);

export function isDrawn(delimiter: string): boolean {
  return delimiter === '|' || delimiter === '│';
}

/** The cells of one row, without their quotes and padding. */
export function rowAt(text: string, start: number, delimiter: string): Row {
  const bare = BARE_CELLS.get(delimiter) ?? /(?:)/y;
  const cells: Span[] = [];
  for (let at = start; ; at++) {
    const quoted = isDrawn(delimiter) ? undefined : quotedCellAt(text, at);
    const from = quoted?.after ?? at;
    at = endOfMatch(bare, text, from) ?? from;
    const cut =
      quoted || !text.slice(from, at).includes('"') ? null : END_OF_STRING.exec(text.slice(from, at));
    cells.push(trimmed(text, quoted ?? { start: from, end: cut ? from + cut[0].length : at }));
    if (text[at] !== delimiter || cells.length === MOST_CELLS) return { cells, end: at };
  }
}

function quotedCellAt(text: string, at: number): (Span & { after: number }) | undefined {
  const [opening, quote = ''] = matchAt(OPENING_QUOTE, text, at) ?? [];
  if (opening === undefined) return undefined;
  const start = at + opening.length;
  const rest = text.slice(start, start + LONGEST_CELL);
  let found = rest.indexOf(quote);
  while (found !== -1 && rest.startsWith(quote, found + quote.length)) {
    found = rest.indexOf(quote, found + 2 * quote.length);
  }
  return found === -1 ? undefined : { start, end: start + found, after: start + found + quote.length };
}
