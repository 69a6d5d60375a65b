import type { Sink } from '../../../../shared/detectors.ts';
import type { Span } from '../../../../shared/spans.ts';
import { Pace, type Steps } from '../../../../shared/steps.ts';

import { endOfMatch, matchAt, matchesAt } from '../../../../shared/sticky.ts';
import { isDrawn, rowAt } from './cells.ts';
import { areTelling, offerRow } from './columns.ts';
import { afterJsonKey, afterNumbering, endOfLine, lineAround, nextLine, previousLine } from './lines.ts';
import type { LongReader } from './long-reader.ts';

interface Header {
  delimiter: string;
  columns: readonly string[];
  isNumbered: boolean;
  isInDiff: boolean;
  /** With a space after each comma, it may as well be a list in code. */
  isLoose: boolean;
}

const LONGEST_HEADER = 16_384;
const DELIMITER = /[|│\t]/;
const COLUMN_NAME = /^(?:[*`_\ufeff]{0,2}[\p{L}#][\p{L}\p{M}\d _./()#'?*`:-]{0,63})?$/u;
/** Quick tests at a clue, which most lines of code and JSON fail. */
const HEADER_CHARACTERS = /\n?[^\n={}<>[\]]{0,16384}/y;
const REST_OF_LINE = /(?:.\n-|[^\n={}<>[\]]{0,16384}(?![^\n])(?<![,;:(]\r?))/y;
const LAST_QUOTED_NAME = /(?<=[,;\t] ?\\{0,15}"[^"\n]{0,80})/y;
const NOT_IN_HEADER = /[={}<>]/;
const ENDS_AS_CODE = /[,;:({}[\]]$|\(\)$/;
const LABEL = /[+-]?[|│]? {0,8}\*{0,2}[A-Za-z][\w .*-]{1,80}([|│]) /y;
const RULE = /[ +|:=\u2500-\u257f-]{3,2048}(?![^\r\n])/y;

/** CSV, TSV, and the tables of Markdown, psql and other terminals. */
export const TABLE_READER: LongReader = {
  clue: /[a-z"][,;\t][a-z]|[a-z\d\\]"[\r\n]|name, [a-z]|[ a-z][\x7c][ a-z]| [^ -~] [a-z]|[a-z ]\n---/i,
  probe(text, at) {
    const isAtQuote = text[at + 1] === '"';
    if (!matchesAt(isAtQuote ? LAST_QUOTED_NAME : REST_OF_LINE, text, at)) {
      return { isFound: false, next: isAtQuote ? at : (endOfMatch(HEADER_CHARACTERS, text, at) ?? at) };
    }
    const line = lineAround(text, at, LONGEST_HEADER);
    const isTable = headerOf(text, line) !== undefined || labelledCell(text, line) !== undefined;
    return { isFound: isTable, next: line.end };
  },
  read: readTables,
};

function* readTables(text: string, sink: Sink): Steps<void> {
  const pace = new Pace();
  let header: Header | undefined;
  for (let start = 0; start < text.length;) {
    const line = { start, end: endOfLine(text, start, LONGEST_HEADER) };
    const rowEnd = header && readRow(text, line, header, sink);
    if (rowEnd === undefined) {
      const labelled = labelledCell(text, line);
      if (labelled) offerRow(text, [labelled.name], [labelled.cell], 'bare', sink);
      header = headerOf(text, line);
    }
    const end = Math.max(rowEnd ?? 0, line.end) + 1;
    // A short line costs more than its length says.
    if (pace.isStepOver({ start, end: end + 3 * (end - start) })) yield;
    start = text[end - 1] === '\r' && text[end] === '\n' ? end + 1 : end;
  }
}

/** Returns where the row ends, or nothing if the line is not one of this table. */
function readRow(text: string, line: Span, header: Header, sink: Sink): number | undefined {
  const { delimiter, columns, isNumbered, isInDiff, isLoose } = header;
  let start = isNumbered ? afterNumbering(text, line.start) : line.start;
  if (isRule(text, start)) return line.end;
  if (isInDiff && /[ +-]/.test(text.charAt(start))) start++;
  const { cells, end } = rowAt(text, start, delimiter);
  const isRow = columns.length === 1 ? text[start] === ' ' && !isInDiff : cells.length > 1;
  if (!isRow || ((isLoose || isDrawn(delimiter)) && cells.length < columns.length - 1)) return undefined;
  offerRow(text, columns, cells, isLoose ? 'bare' : 'literal', sink);
  return end;
}

function isRule(text: string, at: number): boolean {
  const end = endOfMatch(RULE, text, at);
  return end !== undefined && /[=─━═-]/.test(text.slice(at, end));
}

function headerOf(text: string, line: Span): Header | undefined {
  if (
    line.end === text.length ||
    text[line.start] === '\t' ||
    ENDS_AS_CODE.test(text.slice(line.end - 2, line.end))
  )
    return undefined;
  const lineStart = afterJsonKey(text, line);
  const own = afterNumbering(text, lineStart);
  const rest = text.slice(own, line.end);
  const next = NOT_IN_HEADER.test(rest) ? undefined : nextLine(text, line, 512);
  if (!next) return undefined;

  const hasRule = isRule(text, afterNumbering(text, next.start));
  const delimiter = DELIMITER.exec(rest.trimStart())?.[0] ?? delimiterOf(rest, hasRule);
  if (!hasRule && isDrawn(delimiter) && continuesTable(text, line, delimiter)) return undefined;
  const isInDiff = /^[+-]/.test(rest) || (rest.startsWith(' ') && !isDrawn(delimiter));
  const row = rowAt(text, own + Number(isInDiff), delimiter);
  const columns = row.cells.map(({ start, end }) => text.slice(start, end));
  if (row.end !== line.end || !columns.every((name) => COLUMN_NAME.test(name))) return undefined;
  // Without a rule below it, a drawn line with two cells is a label and its value.
  const fewest = isDrawn(delimiter) ? 3 : 2;
  if ((!hasRule && columns.filter(Boolean).length < fewest) || !areTelling(columns)) return undefined;
  return {
    delimiter,
    columns,
    isNumbered: own > lineStart,
    isInDiff,
    isLoose: delimiter === ',' && rest.includes(', '),
  };
}

function continuesTable(text: string, line: Span, delimiter: string): boolean {
  const above = previousLine(text, line);
  return above !== undefined && text.slice(above.start, above.end).includes(delimiter);
}

/** For a line without bars or tabs. psql indents the name of a lone column, which a heading is not. */
function delimiterOf(header: string, hasRule: boolean): string {
  if (hasRule && header.startsWith(' ')) return '|';
  return header.includes(';') ? ';' : ',';
}

/** A row of a table that lies on its side, as psql's expanded display does. */
function labelledCell(text: string, line: Span): { name: string; cell: Span } | undefined {
  const own = afterNumbering(text, afterJsonKey(text, line));
  const delimiter = matchAt(LABEL, text, own)?.[1];
  if (delimiter === undefined) return undefined;
  const cells = rowAt(text, own, delimiter).cells.filter(({ start, end }) => end - start > 1);
  const [label, cell] = cells;
  if (!label || !cell || cells.length > 2) return undefined;
  const name = text.slice(label.start, label.end);
  return areTelling([name]) ? { name, cell } : undefined;
}
