import { isUtf8 } from 'node:buffer';
import type { Span } from '../spans.ts';
import { characterOf, entityValue } from './entities.ts';

/** A stretch of a text that spells something else. */
export interface Escape extends Span {
  /** Empty for what does not show, such as a colour code. */
  plain: string;
  /** It is a part of the encoding, so it never parts two words. */
  isPadding?: true;
}

const BACKSLASH = 0x5c;
const PERCENT = 0x25;
const AMPERSAND = 0x26;
const UNDERSCORE = 0x5f;
const ESC = 0x1b;
const NUL = 0;
const REPLACEMENT = 0xfffd;

/** The characters that `escapeAt` knows, as the inside of a class. kernel.wat looks for those in ASCII. */
export const ESCAPE_STARTS = String.raw`\\%&_\x1b\x00\ufffd`;

const CONTROLS = new Map(Object.entries({ n: '\n', r: '\r', t: '\t', f: '\f' }));
/** PHP escapes `/`, Perl `@`, and Markdown the rest. Patterns in code do too, so most count only inside a value. */
const ESCAPED_MARK = /[/_@]|(?<=\w\\{1,16})[.-](?=\w)|[(+](?=\d)|(?<=\d\\{1,16})\)/y;
const CODE_POINT = /u([\da-fA-F]{4})|U(00[\da-fA-F]{6})|u\{([\da-fA-F]{1,6})\}/y;
const BYTE = /%([\da-fA-F]{2})|\\{1,64}(?:x([\da-fA-F]{2})|([0-3][0-7]{2}))/y;
/** Of the bytes that cannot start a character of UTF-8, only these could be part of a value in Latin-1. */
const SPACE_OR_HYPHEN = [0xa0, 0xad];
const ENTITY = /&(#\d{1,7}|#[xX][\da-fA-F]{1,6}|[a-zA-Z]{2,16});/y;
/** After ESC: a control sequence, the choice of a character set, or the edge of a link, whose target is text. */
const TERMINAL_CODE = /\[[0-?]{0,64}(?:[!-/]{0,4}[@-~]| q)|\([A-B0]|\]8;;|\\(?![\\"])/y;
/** Only beside what may be a value, as code is full of names such as `_id` and `__init__`. Tokens hold `-_` too. */
const OPENING_EMPHASIS = /(?<![\w.-])_{1,3}(?!_)(?=[\w.+(-]{0,40}[\d@]|[a-z]{16})/iy;
const CLOSING_EMPHASIS =
  /(?<!_)_{1,3}(?![\w-]|\.[\w-])(?<=(?:[\d@][\w.=-]{0,40}|[a-z]{16})_{1,3})(?<=(?<![\w.-])_.{1,300}[^_]_{1,3})/iy;
/**
 * UTF-16 that was read as UTF-8 has a NUL beside each character, in either byte order, and two replacement characters
 * for its byte order mark. A lone NUL is a separator, as in the output of `find -print0`.
 */
const UTF16_PADDING = /\0(?=[^\0]\0)|(?<=\0[^\0])\0|\ufffd{2}(?=[^\0]\0|\0[^\0])/y; // oxlint-disable-line no-control-regex

/** The escape whose first character is at a place. In a row of backslashes, that place is the last one. */
export function escapeAt(text: string, at: number): Escape | undefined {
  switch (text.charCodeAt(at)) {
    case BACKSLASH:
      return backslashEscape(text, at);
    case PERCENT:
      return escapedBytes(text, at, at);
    case AMPERSAND:
      return spelt(at, ENTITY, text, at, ([, name = '']) => entityValue(name));
    case UNDERSCORE:
      return emphasis(OPENING_EMPHASIS, text, at) ?? emphasis(CLOSING_EMPHASIS, text, at);
    case ESC:
      return spelt(at, TERMINAL_CODE, text, at + 1, () => '');
    case NUL:
    case REPLACEMENT: {
      const padding = spelt(at, UTF16_PADDING, text, at, () => '');
      return padding && { ...padding, isPadding: true };
    }
    default:
      return undefined;
  }
}

/** An escaped quote is left as it is, since its backslashes tell how deep in JSON strings it lies. */
function backslashEscape(text: string, last: number): Escape | undefined {
  const letter = text.charAt(last + 1);
  if (letter === '\\' || letter === '"' || letter === '') return undefined;
  let count = 1;
  while (text.charCodeAt(last - count) === BACKSLASH) count++;
  ESCAPED_MARK.lastIndex = last + 1;
  if (ESCAPED_MARK.test(text)) return { start: last + 1 - count, end: last + 2, plain: letter };

  // Each level of nesting doubles an escape's backslash. Any more before those stand for themselves.
  const own = count & -count;
  const start = last + 1 - own;
  const control = CONTROLS.get(letter);
  if (control !== undefined) return { start, end: last + 2, plain: control };
  if (letter === 'e') return spelt(start, TERMINAL_CODE, text, last + 2, () => '');
  if (letter !== 'u' && letter !== 'U') return escapedBytes(text, start, last);

  return spelt(start, CODE_POINT, text, last + 1, ([, short, long, braced]) => {
    const character = characterOf(Number.parseInt(short ?? long ?? braced ?? '', 16));
    return character === '"' ? `${'\\'.repeat(2 * own - 1)}"` : character;
  });
}

/** One character, as escaped bytes of UTF-8 or else as one of Latin-1. */
function escapedBytes(text: string, start: number, at: number): Escape | undefined {
  const first = byteAt(text, at);
  if (first === undefined) return undefined;
  const single = { start, end: BYTE.lastIndex, plain: String.fromCharCode(first) };
  if (first < 0xc2) return first < 0x80 || SPACE_OR_HYPHEN.includes(first) ? single : undefined;

  const bytes = [first];
  const length = Math.min(4, Math.clz32(~(first << 24)));
  while (bytes.length < length) {
    const next = byteAt(text, BYTE.lastIndex);
    if (next === undefined) return single;
    bytes.push(next);
  }
  const sequence = Buffer.from(bytes);
  return isUtf8(sequence) ? { start, end: BYTE.lastIndex, plain: sequence.toString() } : single;
}

function byteAt(text: string, at: number): number | undefined {
  BYTE.lastIndex = at;
  const match = BYTE.exec(text);
  if (!match) return undefined;
  const [, percent, hex, octal] = match;
  return octal === undefined ? Number.parseInt(percent ?? hex ?? '', 16) : Number.parseInt(octal, 8);
}

function emphasis(marks: RegExp, text: string, at: number): Escape | undefined {
  return spelt(at, marks, text, at, ([row]) => ' '.repeat(row.length));
}

function spelt(
  start: number,
  sticky: RegExp,
  text: string,
  at: number,
  plainOf: (match: RegExpExecArray) => string | undefined,
): Escape | undefined {
  sticky.lastIndex = at;
  const match = sticky.exec(text);
  const plain = match ? plainOf(match) : undefined;
  return plain === undefined ? undefined : { start, end: sticky.lastIndex, plain };
}
