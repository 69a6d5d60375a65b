import { endOfMatch, matchesAt } from '../../../shared/sticky.ts';
import { isDigit } from '../boundaries.ts';

const SPACE = String.raw`[ \u00a0\u2009\u202f]`;
const JOINER = String.raw`[./\u2010-\u2013-]`;
const SEPARATOR = `(?:\\)${SPACE}?${JOINER}?|(?:${SPACE}|-)?\\(|${SPACE}${JOINER}${SPACE}|${SPACE}|${JOINER})`;
const GROUPS = new RegExp(String.raw`\d{1,20}(?:${SEPARATOR}\d{1,20}){0,11}`, 'y');
/** What shows that the digits before it are part of a word, a time, an amount or a longer number. */
const CONTINUATION = /[\w%@]|[.:/-]\d|-[a-z\d]{4}/iy;

/** Digits in groups, as phone numbers and ids are written. */
export interface DigitGroups {
  start: number;
  groups: string[];
  /** Where each group ends in the text. */
  ends: number[];
}

/** Where the groups that start at a digit end. */
export function endOfGroups(text: string, start: number): number {
  return endOfMatch(GROUPS, text, start) ?? -1;
}

export function readGroups(text: string, start: number): DigitGroups {
  const end = endOfGroups(text, start);
  const groups: string[] = [];
  const ends: number[] = [];
  let at = start;
  while (at < end) {
    const groupStart = at;
    while (at < end && isDigit(text.charCodeAt(at))) at++;
    groups.push(text.slice(groupStart, at));
    ends.push(at);
    while (at < end && !isDigit(text.charCodeAt(at))) at++;
  }
  return { start, groups, ends };
}

export function endsNumber(text: string, index: number): boolean {
  return !matchesAt(CONTINUATION, text, index);
}
