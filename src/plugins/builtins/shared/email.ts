import type { Sink } from './detectors.ts';
import { endOfMatch } from './sticky.ts';

/** The clue of `findEmail`, for a sieve. The last class of each row takes every character outside ASCII. */
export const EMAIL_CLUE = /@[^\0-,/:-@\x5b-`\x7b-\x7f]{2}[^\0-,/:-@\x5b-`\x7b\x7d-\x7f]{2}/;

const ASCII_DOMAIN = /@[a-z0-9.-]+\.(?:xn--[a-z0-9-]{1,58}[a-z0-9]|[a-z|]{2}[a-z|]*)\b/iy;
const ASCII_DOMAIN_RUN = /[a-z0-9.-]*/iy;
/** These scripts put no space between an address and the words around it, so a change of script has to do. */
const UNSPACED = String.raw`[\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{sc=Hang}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]`;
const LETTER = String.raw`[\p{L}\p{M}]`;
const SPACED_LETTER = `[${LETTER}--${UNSPACED}]`;
const UNSPACED_LETTER = `[${LETTER}&&${UNSPACED}]`;
const LABEL = String.raw`[\p{L}\p{M}\p{N}\-]{1,63}`;
/** An ending in such a script counts only after a label in one: `a@b.com.然后` ends at `com`. */
const ANY_DOMAIN = new RegExp(
  String.raw`@(?:${LABEL}\.){1,8}(?:${SPACED_LETTER}{2,24}|(?<!\.[a-zA-Z]{2,24}\.)${UNSPACED_LETTER}{2,6})`,
  'vy',
);
const IS_SPACED = new RegExp(String.raw`^[${SPACED_LETTER}\p{Nd}_]$`, 'v');
const IS_UNSPACED = new RegExp(`^${UNSPACED_LETTER}$`, 'v');
const ESCAPE_BEFORE_WORD = /\\(?:[nrt]|u[\da-fA-F]{4}|x[\da-fA-F]{2})(?=[\w@])/y;
/** The end of a colour code, with ESC as it is or in any of its escapes. */
const END_OF_COLOUR = /(?<=(?:\p{Cc}|\\(?:u001b|x1b|033|e))\[[\d;]{0,32})\d{0,3}[mK]/iuy;
const BACKSLASH = 0x5c;
const SEMICOLON = 0x3b;
const OPEN_BRACKET = 0x5b;

const OTHER = 1;
const WORD = 2;
const UNSPACED_WORD = 3;
const PUNCTUATION = 4;
const APOSTROPHE = 5;
/** The class of each UTF-16 unit that has been met. A table is many times faster to ask than the patterns. */
const classes = new Uint8Array(0x10000);

/**
 * Finds an address in any script. It works outwards from each `@`: one pattern for the whole address would read a
 * long local part again from each dot in it.
 */
export function findEmail(text: string, at: number, endOfLast: number, sink: Sink): number {
  const end = endOfDomain(text, at);
  if (end === -1) return endOfLast;
  const start = startOfLocalPart(text, at, endOfLast);
  if (start >= at) return endOfLast;
  sink.add(start, end);
  return end;
}

function endOfDomain(text: string, at: number): number {
  const end = endOfMatch(ASCII_DOMAIN, text, at) ?? -1;
  if (text.charCodeAt(at) !== 0x40) return end;
  const next = endOfMatch(ASCII_DOMAIN_RUN, text, Math.max(end, at + 1)) ?? -1;
  const mayGoOn = next < text.length && text.charCodeAt(next) > 0x7f;
  return mayGoOn ? Math.max(end, endOfMatch(ANY_DOMAIN, text, at) ?? -1) : end;
}

/** The first word boundary in the run of address characters before `at`, looking no further back than `limit`. */
function startOfLocalPart(text: string, at: number, limit: number): number {
  let start = startOfRun(text, at, limit);
  if (start === 0 || text.charCodeAt(start - 1) <= 0x7f) {
    while (start < at && isWord(text, start - 1) === isWord(text, start)) start++;
  }
  // The `n` of a `\n` is no part of the address, nor is the `32m` of a colour code.
  const before = start > 0 ? text.charCodeAt(start - 1) : 0;
  if (before === BACKSLASH) return Math.max(start, endOfMatch(ESCAPE_BEFORE_WORD, text, start - 1) ?? -1);
  const mayBeInCode = before === OPEN_BRACKET || before === SEMICOLON;
  return mayBeInCode ? Math.max(start, endOfMatch(END_OF_COLOUR, text, start) ?? -1) : start;
}

function startOfRun(text: string, at: number, limit: number): number {
  let script: number | undefined;
  let start = at;
  for (; start > limit; start--) {
    const kind = classAt(text, start - 1);
    if (kind === OTHER || (kind === APOSTROPHE && !isInName(text, start - 1))) break;
    if (kind !== WORD && kind !== UNSPACED_WORD) continue;
    if (kind !== (script ??= kind)) break;
  }
  return start;
}

/** As in `o'brien` and `dell'acqua`. A quote has no letter before it, unless that is a prefix, as in `b'…'`. */
function isInName(text: string, apostrophe: number): boolean {
  if (classAt(text, apostrophe - 1) !== WORD || classAt(text, apostrophe + 1) !== WORD) return false;
  const isEscape = text.charCodeAt(apostrophe - 2) === BACKSLASH;
  const isPrefix = /(?:^|[^\w.-])(?:[befnru]|[bf]r|r[bf])$/i.test(
    text.slice(Math.max(0, apostrophe - 3), apostrophe),
  );
  return !isEscape && !isPrefix;
}

function isWord(text: string, index: number): boolean {
  const kind = classAt(text, index);
  return kind === WORD || kind === UNSPACED_WORD;
}

function classAt(text: string, index: number): number {
  if (index < 0) return OTHER;
  const unit = text.charCodeAt(index);
  return (classes[unit] ||= classOf(String.fromCharCode(unit)));
}

function classOf(character: string): number {
  if (IS_SPACED.test(character)) return WORD;
  if (IS_UNSPACED.test(character)) return UNSPACED_WORD;
  if ('.%+-'.includes(character)) return PUNCTUATION;
  return "'’".includes(character) ? APOSTROPHE : OTHER;
}
