import type { Span } from '../../../../shared/spans.ts';
import { isMadeOfWords } from '../words.ts';

/** A line's end, also as JSON spells it at any depth, and as XML and HTML do. */
const BREAK = String.raw`(?:\r?\n|\r|(?:\\{1,16}r)?\\{1,16}n|&#(?:10|xA);|<br ?/?>)`;
/** What ends a line of a string in source code. */
const TRAILER = String.raw`(?:[ \t"'\x60,;+.$]|\^M|\\(?![nr/])){0,12}`;
/** A file's name and a line's number, as `grep` prints them. */
const FILE_NAME = String.raw`(?:[\w./@~][\w./@~-]{0,199}[:-])`;
/** Indentation, line numbers, and the marks of diffs, comments, quotations and strings. */
const MARGIN = String.raw`(?:[ \t\d→│|:<>#*/+.-]|\\{1,16}t){0,80}`;
const MARGIN_END = String.raw`(?:[ \t→│|:<>#-]|\\t|b?\\{0,15}["'\x60])`;

/** All that may stand before the base64 of a line. A diff's `+` cannot be told from base64 here. */
export const LINE_START = `(?:${FILE_NAME}??${MARGIN}${MARGIN_END})?`;
/** From one line's base64 to the start of the next line. A key in a variable may have spaces for line breaks. */
export const LINE_END = `(?:(?:${TRAILER}${BREAK}){1,3}|\\\\{0,15}", ?(?=\\\\{0,15}")| (?=[A-Za-z\\d+/=-]))`;
export const BASE64_LINE = String.raw`(?:\+?=)?[A-Za-z\d+/]+={0,2}`;
/** The number of an empty line, or a count such as PuTTY's `Private-Lines: 3`. */
const SMALL_NUMBER = String.raw`\d{1,7}(?:[\t→]|\\{1,16}t)|\d{1,3}(?![\w+/=])`;
/** It follows the fields of an encrypted key. */
export const EMPTY_LINE = `${LINE_END}${LINE_START}\\+?(?=${TRAILER}${BREAK})`;

const IS_WHOLE = `(?=${TRAILER}(?:${BREAK}|$|["'<)}\\]]|-{4})| [A-Za-z\\d+/=]{2})`;
const NEXT_LINE = new RegExp(`${LINE_END}${LINE_START}(?!${SMALL_NUMBER})(${BASE64_LINE})${IS_WHOLE}`, 'y');
const FOOTER = new RegExp(
  `${LINE_END}?${LINE_START}\\+?(?:-{4}[- ]END ([\\w ]{1,40})-{4}|(Private-MAC):)`,
  'y',
);

/** OpenSSL, PuTTY and PGP write 64 characters a line, OpenSSH 70, and MIME 76. */
const WIDTHS = new Set([64, 70, 76]);
const SHORTEST_SURE_LINE = 16;
/** A key's last line is short, and PGP puts a checksum after it. */
const MOST_UNSURE_LINES = 2;

export interface Body {
  lines: Span[];
  /** The label of the END line that follows. */
  footer: string | undefined;
}

export function isSureLine(line: string): boolean {
  return line.length >= SHORTEST_SURE_LINE && !isMadeOfWords(line);
}

/** Leaves out a diff's `+`. The line's width shows it, or for a short line, that the one before had it. */
function withoutDiffMark(text: string, { start, end }: Span, previous: Span | undefined): Span {
  if (text[start] !== '+' || WIDTHS.has(end - start)) return { start, end };
  const isMarked =
    WIDTHS.has(end - start - 1) || (end - start) % 4 === 1 || text[(previous?.start ?? 0) - 1] === '+';
  return { start: isMarked ? start + 1 : start, end };
}

/** The base64 of the line after the one that ends at `from`. */
export function nextLine(text: string, from: number): Span | undefined {
  NEXT_LINE.lastIndex = from;
  const line = NEXT_LINE.exec(text)?.[1];
  return line === undefined
    ? undefined
    : { start: NEXT_LINE.lastIndex - line.length, end: NEXT_LINE.lastIndex };
}

function footerAt(text: string, at: number): string | undefined {
  FOOTER.lastIndex = at;
  const match = FOOTER.exec(text);
  return match?.[1] ?? match?.[2];
}

/** Reads the lines of base64 from `first` on. A short one at the end counts if it is padded or an END follows. */
export function readBody(text: string, first: Span): Body {
  const lines: Span[] = [];
  let sure = 0;
  let line: Span | undefined = first;
  while (line && lines.length - sure <= MOST_UNSURE_LINES) {
    const own = withoutDiffMark(text, line, lines.at(-1));
    if (own.end > own.start) lines.push(own);
    if (isSureLine(text.slice(own.start, own.end)) || (sure > 0 && text[own.end - 1] === '='))
      sure = lines.length;
    const footer = footerAt(text, line.end);
    if (footer !== undefined) return { lines: sure > 0 ? lines : [], footer };
    line = nextLine(text, line.end);
  }
  return { lines: lines.slice(0, sure), footer: undefined };
}
