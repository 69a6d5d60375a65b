import type { Sink } from '../../../../shared/detectors.ts';
import type { Span } from '../../../../shared/spans.ts';
import { Pace, type Steps } from '../../../../shared/steps.ts';
import { areTelling, offerRow } from './columns.ts';
import { afterJsonKey, endOfLine, lineAround, nextLine, previousLine, trimmed } from './lines.ts';
import type { LongReader } from './long-reader.ts';

/** The places are counted from the start of a line. */
interface Layout {
  columns: string[];
  /** Where each column starts, and where the last one ends. */
  edges: number[];
}

const HEADER = /^ *[A-Za-z][\w ()./-]*$/;
const WORD = /\S+/g;
const PHRASE = /\S+(?: \S+)*/g;
const RULE = /^[ =-]+$/;
const INDEX = /^\d+ /;

/** Tables that only spaces align: to the left as kubectl prints them, or to the right behind an index as pandas does. */
export const ALIGNED_TABLE_READER: LongReader = {
  clue: /[a-z0] {2}[ a-z\d]/i,
  probe(text, at) {
    const line = lineAround(text, at);
    const header = text[at] === '0' && at === line.start ? previousLine(text, line) : line;
    return { isFound: header !== undefined && layoutOf(text, header) !== undefined, next: line.end };
  },
  read: readTables,
};

function* readTables(text: string, sink: Sink): Steps<void> {
  const pace = new Pace();
  let layout: Layout | undefined;
  for (let start = 0; start < text.length;) {
    const line = { start, end: endOfLine(text, start) };
    const cells = layout && cellsOf(text, line, layout);
    if (layout && cells) offerRow(text, layout.columns, cells, 'bare', sink);
    else if (!RULE.test(text.slice(start, line.end))) layout = layoutOf(text, line);
    if (pace.isStepOver({ start, end: line.end + 4 * (line.end - start) + 32 })) yield;
    start = line.end + (text[line.end] === '\r' ? 2 : 1);
  }
}

function layoutOf(text: string, line: Span): Layout | undefined {
  const header = text.slice(afterJsonKey(text, line), line.end);
  const next = HEADER.test(header) ? nextLine(text, line) : undefined;
  if (!next) return undefined;
  const row = text.slice(next.start, next.end);
  const layout = header.startsWith(' ') ? rightAligned(header, row) : leftAligned(header, row);
  return layout && areTelling(layout.columns) ? layout : undefined;
}

function leftAligned(header: string, row: string): Layout | undefined {
  const names = [...header.matchAll(PHRASE)];
  const columns = names.map(([name]) => name);
  // Two columns may as well be a list of settings and their values.
  const isSure =
    RULE.test(row) || header === header.toUpperCase() || columns.every((name) => areTelling([name]));
  if (columns.length < (isSure ? 2 : 3)) return undefined;
  return { columns, edges: [...names.map(({ index }) => index), Infinity] };
}

/** One space may part two names or the words of one. A name ends where a value of the first row does. */
function rightAligned(header: string, row: string): Layout | undefined {
  const index = INDEX.exec(row)?.[0];
  if (index === undefined) return undefined;
  const ends = [...header.matchAll(WORD)]
    .map(({ 0: word, index: start }) => start + word.length)
    .filter((end) => row.charAt(end - 1).trim() !== '' && row.charAt(end).trim() === '');
  const columns = ends.map((end, column) => header.slice(ends[column - 1] ?? 0, end).trim());
  return ends.at(-1) === header.trimEnd().length
    ? { columns: ['', ...columns], edges: [0, 0, ...ends] }
    : undefined;
}

/** Undefined if the line is empty or a word lies across an edge, which ends the table. */
function cellsOf(text: string, line: Span, { edges }: Layout): Span[] | undefined {
  const row = text.slice(line.start, line.end).replace(/\\{0,15}"[,}\]].*/, '');
  const cutsWord = (edge: number): boolean => edge > 0 && /^\S\S/.test(row.slice(edge - 1, edge + 1));
  if (row === '' || edges.some(cutsWord)) return undefined;
  const indexEnd = edges[1] === 0 ? (INDEX.exec(row)?.[0].length ?? row.length) : 0;
  const placeOf = (edge = 0): number => line.start + Math.min(Math.max(edge, indexEnd), row.length);
  return edges
    .slice(1)
    .map((end, column) => trimmed(text, { start: placeOf(edges[column]), end: placeOf(end) }));
}
