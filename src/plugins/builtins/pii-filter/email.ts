import type { Span } from '../shared/spans.ts';

const DOMAIN = /@[a-z0-9.-]+\.[a-z|]{2}[a-z|]*\b/gi;
const WORD = /[\w\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u024f]/;
const PUNCTUATION = '.%+-';
const ESCAPE_BEFORE_WORD = /^\\[nrt]\w/;

/**
 * Works outwards from each `@`. One pattern for the whole address would read a long local part again from
 * each dot in it.
 */
export function findEmails(text: string): Span[] {
  const spans: Span[] = [];
  DOMAIN.lastIndex = 0;
  for (let domain = DOMAIN.exec(text); domain; domain = DOMAIN.exec(text)) {
    const start = startOfLocalPart(text, domain.index, spans.at(-1)?.end ?? 0);
    if (start < domain.index) spans.push({ start, end: DOMAIN.lastIndex });
  }
  return spans;
}

/** The first word boundary in the run of address characters before `at`, looking no further back than `limit`. */
function startOfLocalPart(text: string, at: number, limit: number): number {
  const isWord = (index: number): boolean => WORD.test(text.charAt(index));
  let start = at;
  while (start > limit && (isWord(start - 1) || PUNCTUATION.includes(text.charAt(start - 1)))) start--;
  const followsForeignText = text.charCodeAt(start - 1) > 0x7f;
  while (!followsForeignText && start < at && isWord(start - 1) === isWord(start)) start++;
  // Masking the `n` of a `\n` would break the JSON around the address.
  return start > 0 && ESCAPE_BEFORE_WORD.test(text.slice(start - 1, start + 2)) ? start + 1 : start;
}
