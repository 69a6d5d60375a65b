import type { Sink } from '../../../../shared/detectors.ts';
import type { Span } from '../../../../shared/spans.ts';
import { Pace, type Steps } from '../../../../shared/steps.ts';
import { endOfMatch, matchAt, matchesAt } from '../../../../shared/sticky.ts';
import { COLUMN_KEYS } from '../payload.ts';
import { areTelling, offerRow } from './columns.ts';
import { quotedAt } from './literals.ts';
import type { LongReader } from './long-reader.ts';

const AT_FIRST_ROW = /\[\[|(?<=\[\s{0,80})[ \t]{2}\[/y;
const FIRST_ROWS = /\[\s{0,80}(?=\[\s{0,80}[\\"\d])/g;
const COLUMNS = new RegExp(String.raw`"(?:${COLUMN_KEYS.join('|')})\\{0,15}": ?\[([^\]]{1,8192})\]`, 'g');
const NAME_OF_COLUMN = /"name\\{0,15}": ?\\{0,15}"([^"\\]{0,96})/g;
const STRING = /"([^"\\]{0,96})\\{0,15}"/g;
const BEFORE_CELL = /\s{0,80}[[,]\s{0,80}/y;
const SCALAR = /[\w.+-]{1,64}/y;
const TO_NEXT_ROW = /\s{0,80}\],\s{0,80}(?=\[)/y;
const MOST_CELLS = 1024;

/** A list of rows in JSON text, under a list of columns or a first row of names, as databases and sheets give. */
export const JSON_ROWS_READER: LongReader = {
  clue: /\[\[["\\\d]|[ \t]{2}\[[\r\n"]/,
  probe: (text, at) => ({ isFound: matchesAt(AT_FIRST_ROW, text, at), next: at }),
  read: readRows,
};

function* readRows(text: string, sink: Sink): Steps<void> {
  const pace = new Pace();
  let at = 0;
  for (let list = matchAt(FIRST_ROWS, text, at); list; list = matchAt(FIRST_ROWS, text, at)) {
    let columns = columnsIn(text.slice(at, list.index));
    at = list.index + list[0].length;
    for (let start: number | undefined = at; start !== undefined; start = endOfMatch(TO_NEXT_ROW, text, at)) {
      const { cells, end } = cellsAt(text, start);
      if (!columns) columns = cells.map((cell) => text.slice(cell.start, cell.end));
      else if (areTelling(columns)) offerRow(text, columns, cells, 'literal', sink);
      at = end;
      if (pace.isStepOver({ start, end: end + 64 })) yield;
    }
  }
}

function columnsIn(before: string): string[] | undefined {
  const list = [...before.slice(-8192).matchAll(COLUMNS)].at(-1)?.[1];
  if (list === undefined) return undefined;
  return [...list.matchAll(list.includes('{') ? NAME_OF_COLUMN : STRING)].map(([, name = '']) => name);
}

function cellsAt(text: string, from: number): { cells: Span[]; end: number } {
  const cells: Span[] = [];
  let end = from;
  while (cells.length < MOST_CELLS) {
    const start = endOfMatch(BEFORE_CELL, text, end);
    if (start === undefined) break;
    const quoted = quotedAt(text, start);
    const after = quoted?.after ?? endOfMatch(SCALAR, text, start);
    if (after === undefined) break;
    cells.push(quoted ?? { start, end: after });
    end = after;
  }
  return { cells, end };
}
