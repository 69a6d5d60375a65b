import type { Sink } from '../../../../shared/detectors.ts';
import type { Span } from '../../../../shared/spans.ts';
import { Pace, type Steps } from '../../../../shared/steps.ts';
import { endOfMatch, matchAt, matchesAt } from '../../../../shared/sticky.ts';
import { areTelling, offerRow } from './columns.ts';
import { afterNumbering, afterSpace, endOfLine, nextLine } from './lines.ts';
import type { LongReader } from './long-reader.ts';

const AFTER_COLUMNS = /(?<=\)\s{1,40})values|from stdin/iy;
const STATEMENT =
  /\b(?:INTO|COPY) [^\s()]{1,200}\s{0,40}\(([^()]{1,8192})\)\s{0,40}(?:(VALUES)|FROM stdin;)/gi;
const STRING = /[EN]?'((?:[^'\\]|''|\\[^]){0,32768})'/y;
const DOUBLE_QUOTED = /"([^"]{0,8192})"/y;
/** A number, NULL, a call, or the cast after a string. */
const EXPRESSION = /(?:[^,()'"]|\((?:[^()]|\([^()]{0,200}\)){0,400}\)){0,200}/y;
const TYPED_LITERAL = /(?:DATE|TIMESTAMP) (?=')/iy;
const NUMBER = /^\d+$/;
const MOST_CELLS = 1024;
const LONGEST_ROW = 65_536;

/** The rows of `INSERT … VALUES`, and of `COPY … FROM stdin` as pg_dump writes it. */
export const SQL_READER: LongReader = {
  clue: /[vf][ar][lo][um][e ]s[\s(t]/i,
  probe: (text, at) => ({ isFound: matchesAt(AFTER_COLUMNS, text, at), next: at }),
  *read(text, sink) {
    const pace = new Pace();
    let at = 0;
    for (let head = matchAt(STATEMENT, text, at); head; head = matchAt(STATEMENT, text, at)) {
      const [whole, list = '', values] = head;
      const columns = list.split(',').map((name) => name.replace(/[\\"`[\]]/g, '').trim());
      if (pace.isStepOver({ start: at, end: head.index + 4 * whole.length })) yield;
      at = head.index + whole.length;
      if (areTelling(columns)) at = yield* (values ? readTuples : readCopy)(text, at, columns, sink);
    }
  },
};

function* readTuples(text: string, from: number, columns: readonly string[], sink: Sink): Steps<number> {
  const pace = new Pace();
  let at = afterSpace(text, from);
  while (text[at] === '(') {
    const start = at;
    const cells: Span[] = [];
    do {
      const { cell, end } = valueAt(text, afterSpace(text, at + 1));
      cells.push(cell);
      at = end;
    } while (text[at] === ',' && cells.length < MOST_CELLS);
    offerRow(text, columns, cells, 'literal', sink);
    if (pace.isStepOver({ start, end: at + 4 * (at - start) })) yield;
    if (!text.startsWith('),', at)) break;
    at = afterSpace(text, at + 2);
  }
  return at;
}

/** A parameter or an expression is no data, so its cell is empty. */
function valueAt(text: string, at: number): { cell: Span; end: number } {
  const start = endOfMatch(TYPED_LITERAL, text, at) ?? at;
  const [literal = '', inside] = matchAt(STRING, text, start) ?? matchAt(DOUBLE_QUOTED, text, start) ?? [];
  const after = start + literal.length;
  const end = endOfMatch(EXPRESSION, text, after) ?? after;
  if (inside === undefined)
    return { cell: { start, end: NUMBER.test(text.slice(start, end)) ? end : start }, end };
  return { cell: { start: after - 1 - inside.length, end: after - 1 }, end };
}

function* readCopy(text: string, from: number, columns: readonly string[], sink: Sink): Steps<number> {
  const pace = new Pace();
  const head = { start: from, end: endOfLine(text, from) };
  const statement =
    text
      .slice(Math.max(0, from - 9000), from)
      .split('\n')
      .at(-1) ?? '';
  // What stands before COPY, such as a line's number or a diff's mark, stands before each row too.
  const isNumbered = afterNumbering(statement, 0) > 0;
  const marks = Number(/^[ +-]/.test(statement) && !isNumbered);
  let end = from;
  for (let line = nextLine(text, head, LONGEST_ROW); line; line = nextLine(text, line, LONGEST_ROW)) {
    let start = (isNumbered ? afterNumbering(text, line.start) : line.start) + marks;
    const values = text.slice(start, line.end).split('\t');
    if (values.length !== columns.length || values[0]?.startsWith('\\.')) break;
    const cells = values.map((value) => {
      const cell = { start, end: value === '\\N' ? start : start + value.length };
      start += value.length + 1;
      return cell;
    });
    offerRow(text, columns, cells, 'literal', sink);
    if (pace.isStepOver({ start: end, end: line.end + 4 * (line.end - end) })) yield;
    end = line.end;
  }
  return end;
}
