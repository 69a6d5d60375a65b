import { matchesOf } from '../shared/detectors.ts';
import type { Span } from '../shared/spans.ts';

const findDomains = matchesOf(/@[a-z0-9.-]+\.[a-z|]{2}[a-z|]*\b/i);
const isWord = oneOf(/[\w\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u024f]/);
const isPunctuation = oneOf(/[.%+-]/);
const ESCAPE_BEFORE_WORD = /\\[nrt]\w/y;

/**
 * Works outwards from each `@`. One pattern for the whole address would read a long local part again from
 * each dot in it.
 */
export function findEmails(text: string, atSigns?: readonly number[]): Span[] {
  const spans: Span[] = [];
  let limit = 0;
  for (const { start: at, end } of findDomains(text, atSigns)) {
    const start = startOfLocalPart(text, at, limit);
    if (start >= at) continue;
    spans.push({ start, end });
    limit = end;
  }
  return spans;
}

/** The first word boundary in the run of address characters before `at`, looking no further back than `limit`. */
function startOfLocalPart(text: string, at: number, limit: number): number {
  let start = at;
  while (start > limit && (isWord(text, start - 1) || isPunctuation(text, start - 1))) start--;
  const followsForeignText = start > 0 && text.charCodeAt(start - 1) > 0x7f;
  while (!followsForeignText && start < at && isWord(text, start - 1) === isWord(text, start)) start++;
  // Masking the `n` of a `\n` would break the JSON around the address.
  ESCAPE_BEFORE_WORD.lastIndex = start - 1;
  return start > 0 && ESCAPE_BEFORE_WORD.test(text) ? start + 1 : start;
}

/** A class of Latin characters as a table, which is many times faster to ask than the pattern. */
function oneOf(latin: RegExp): (text: string, index: number) => boolean {
  const table = Uint8Array.from({ length: 0x250 }, (_, unit) =>
    Number(latin.test(String.fromCharCode(unit))),
  );
  return (text, index) => index >= 0 && table[text.charCodeAt(index)] === 1;
}
