import type { Sink } from '../shared/detectors.ts';

const DOMAIN = /@[a-z0-9.-]+\.[a-z|]{2}[a-z|]*\b/iy;
const BACKSLASH = 0x5c;
const WORD = tableOf(/[\w\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u024f]/);
const PUNCTUATION = tableOf(/[.%+-]/);
const ESCAPE_BEFORE_WORD = /\\[nrt]\w/y;

/**
 * Works outwards from each `@`. One pattern for the whole address would read a long local part again from
 * each dot in it.
 */
export function findEmail(text: string, at: number, endOfLast: number, sink: Sink): number {
  DOMAIN.lastIndex = at;
  if (!DOMAIN.test(text)) return endOfLast;
  const start = startOfLocalPart(text, at, endOfLast);
  if (start >= at) return endOfLast;
  sink.add(start, DOMAIN.lastIndex);
  return DOMAIN.lastIndex;
}

/** The first word boundary in the run of address characters before `at`, looking no further back than `limit`. */
function startOfLocalPart(text: string, at: number, limit: number): number {
  let start = at;
  while (start > limit && (isIn(WORD, text, start - 1) || isIn(PUNCTUATION, text, start - 1))) start--;
  if (start === 0 || text.charCodeAt(start - 1) <= 0x7f) {
    while (start < at && isIn(WORD, text, start - 1) === isIn(WORD, text, start)) start++;
  }
  if (start === 0 || text.charCodeAt(start - 1) !== BACKSLASH) return start;
  // Masking the `n` of a `\n` would break the JSON around the address.
  ESCAPE_BEFORE_WORD.lastIndex = start - 1;
  return ESCAPE_BEFORE_WORD.test(text) ? start + 1 : start;
}

/** A class of Latin characters as a table, which is many times faster to ask than the pattern. */
function tableOf(latin: RegExp): Uint8Array {
  return Uint8Array.from({ length: 0x250 }, (_, unit) => Number(latin.test(String.fromCharCode(unit))));
}

function isIn(table: Uint8Array, text: string, index: number): boolean {
  return index >= 0 && table[text.charCodeAt(index)] === 1;
}
