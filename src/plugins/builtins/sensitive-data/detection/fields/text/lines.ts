import type { Span } from '../../../../shared/spans.ts';
import { endOfMatch, matchesAt } from '../../../../shared/sticky.ts';

/** How far a reader looks along a line. With this bound, a text that is one long line takes linear time. */
const LONGEST_LINE = 2048;
const LINE_FEED = 0x0a;

/** What `cat -n`, an editor's tool or grep puts before a line. */
const NUMBERING =
  / {0,8}\d{1,7}(?:\t|→|: ?(?!\d)| ?\| ?|-(?=[ A-Za-z]))|[\w./@-]{1,200}(?::\d{1,7}:|-\d{1,7}-)|[\w./@-]{1,200}\.[a-z]{2,10}:(?=[^\s/])/y;

/** The line around a place, without its break. Either end is cut `reach` code units from the place. */
export function lineAround(text: string, at: number, reach = LONGEST_LINE): Span {
  return { start: startOfLine(text, at, reach), end: endOfLine(text, at, reach) };
}

/** Most lines are short, and for those a loop is several times as fast as `lastIndexOf`. */
function startOfLine(text: string, at: number, reach: number): number {
  const from = Math.max(0, at - reach);
  let start = at;
  while (start > from && text.charCodeAt(start - 1) !== LINE_FEED) start--;
  return start;
}

export function endOfLine(text: string, at: number, reach = LONGEST_LINE): number {
  const rest = text.slice(at, at + reach);
  const length = rest.indexOf('\n');
  if (length === -1) return at + rest.length;
  return rest[length - 1] === '\r' ? at + length - 1 : at + length;
}

/** Undefined at the end of the text, and after a line that was cut. */
export function nextLine(text: string, { end }: Span, reach = LONGEST_LINE): Span | undefined {
  const lineBreak = text[end] === '\r' ? end + 1 : end;
  if (text[lineBreak] !== '\n') return undefined;
  return { start: lineBreak + 1, end: endOfLine(text, lineBreak + 1, reach) };
}

export function previousLine(text: string, { start }: Span): Span | undefined {
  if (text[start - 1] !== '\n') return undefined;
  const end = text[start - 2] === '\r' ? start - 2 : start - 1;
  return { start: startOfLine(text, end, LONGEST_LINE), end };
}

/** Where a line's own text starts, behind its number or its file's name. */
export function afterNumbering(text: string, lineStart: number): number {
  return endOfMatch(NUMBERING, text, lineStart) ?? lineStart;
}

const OPENS_STRING = /"[:,] ?\[?(\\{0,15}")|^\[?(")/g;
const ENDS_AS_JSON = /(?<=[,{}[\]]|[^\\]")/y;

/**
 * Where a line's own text starts, if it is the first of a JSON string whose breaks were decoded. That string is
 * not closed in the line.
 */
export function afterJsonKey(text: string, { start, end }: Span): number {
  if (end === text.length) return start;
  if (matchesAt(ENDS_AS_JSON, text, end)) return start;
  const line = text.slice(start, end);
  if (!line.includes('"')) return start;
  let own = 0;
  for (const { index, 0: opening, 1: quote = '"' } of line.matchAll(OPENS_STRING)) {
    const from = index + opening.length;
    const closing = line.indexOf(quote, from);
    if (closing === -1 || (line[closing - 1] === '\\' && !line.includes(`${quote},${quote}`, from)))
      own = from;
    if (index > LONGEST_LINE) break;
  }
  return start + own;
}

/** With the marks of a diff, of list items and of quotations. */
const INDENTATION = /[+-]?(?:[ \t]|[-*>•] |[{[](?= )){0,200}/y;
const ITEM_MARKS = new Set(['-', '{', '[']);

export interface Indented extends Span {
  /** Where the text after the indentation starts. */
  content: number;
  column: number;
  startsItem: boolean;
}

export function indented(text: string, { start, end }: Span): Indented {
  const own = Math.min(afterNumbering(text, afterJsonKey(text, { start, end })), end);
  const content = Math.min(endOfMatch(INDENTATION, text, own) ?? own, end);
  const startsItem =
    content - own >= 2 && text[content - 1] === ' ' && ITEM_MARKS.has(text.charAt(content - 2));
  return { start, end, content, column: content - own, startsItem };
}

const BLANKS = /[ \t\r]{0,80}/y;

/** The next place that is not white space. It may be in the next line, behind that line's number. */
export function afterSpace(text: string, at: number): number {
  const end = endOfMatch(BLANKS, text, at) ?? at;
  if (text[end] !== '\n') return end;
  const own = afterNumbering(text, end + 1);
  return endOfMatch(BLANKS, text, /[+-]/.test(text.charAt(own)) ? own + 1 : own) ?? own;
}

export function trimmed(text: string, span: Span): Span {
  let { start, end } = span;
  while (start < end && text.charCodeAt(start) <= 0x20) start++;
  while (start < end && text.charCodeAt(end - 1) <= 0x20) end--;
  return { start, end };
}
