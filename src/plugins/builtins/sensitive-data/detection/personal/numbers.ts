import type { Sink } from '../../../shared/detectors.ts';
import { endOfMatch, matchesAt } from '../../../shared/sticky.ts';
import { anyOf, isAsciiLetter, isDigit, startsWord } from '../boundaries.ts';
import { endOfGroups } from './digit-groups.ts';
import { findIban } from './ibans.ts';
import { findDistinctiveId, findLabelledId } from './national-ids.ts';
import { wordsBefore } from './nearby-words.ts';
import { findLabelledPhone, findUnlabelledPhone } from './phones.ts';

/*
 * Labels come in too many languages for the sieve. So it leads to numbers, and their labels are read backwards.
 */

const SHORTEST_NUMBER = 7;
/** The most characters of a code that come before its clue. */
const LONGEST_PREFIX = 8;
/** The commonest long numbers: dates, and decimals. */
const ORDINARY = anyOf('y', [
  /(?:19|20)\d\d[./-][01]\d[./-][0-3]\d(?![./-]?\d)/,
  /[0-3]?\d[./-][0-3]?\d[./-](?:19|20)\d\d(?![./-]?\d)/,
  /\d{1,20}\.\d{1,20}(?![./-]?\d)/,
]);
const REST_OF_UUID = /[\da-f-]{6,36}(?<=-[\da-f]{4}-[\da-f]{4}-[\da-f]{12})\b/iy;
/** The letters of `AB 12 34 56 C` or `X-1234567-L`. */
const LETTERS_APART = /(?<=\b([A-Z]{1,2}[ -]))/y;

/** Tries a place in a number or a code, for a phone, a national id or an IBAN. */
export function findNumber(text: string, at: number, cursor: number, sink: Sink): number {
  const uuidEnd = endOfMatch(REST_OF_UUID, text, at);
  if (uuidEnd !== undefined) return uuidEnd;
  if (!isDigit(text.charCodeAt(at)) || !startsWord(text, at)) return findCode(text, at, sink);
  const ordinaryEnd = endOfMatch(ORDINARY, text, at);
  if (ordinaryEnd !== undefined) return ordinaryEnd;
  const groupsEnd = endOfGroups(text, at);
  if (groupsEnd - at < SHORTEST_NUMBER) return cursor;

  let end = findDistinctiveId(text, at, sink);
  if (end < 0) end = findWithLettersApart(text, at, sink);
  if (end >= 0) return end;
  // The groups of one number are not tried for a label again, but an id may stand among other numbers.
  if (followsGroup(text, at)) return cursor;
  const words = wordsBefore(text, at);
  end = findLabelledId(text, at, words, sink);
  if (end < 0 && text.charAt(at - 1) !== '+') end = findLabelledPhone(text, at, words, sink);
  if (end < 0) end = findUnlabelledPhone(text, at, sink);
  return Math.max(end, cursor);
}

function followsGroup(text: string, at: number): boolean {
  return matchesAt(/(?<=\d[ ./-])(?<![a-z]\d |\d{7}[ /])/iy, text, at);
}

function findWithLettersApart(text: string, at: number, sink: Sink): number {
  LETTERS_APART.lastIndex = at;
  const letters = LETTERS_APART.exec(text)?.[1];
  return letters === undefined ? -1 : findId(text, at - letters.length, sink);
}

/** Tries the word of letters and digits around `at`. Returns where to go on. */
function findCode(text: string, at: number, sink: Sink): number {
  let start = at;
  while (start > at - LONGEST_PREFIX && !startsWord(text, start)) start--;
  let wordEnd = at;
  while (isDigit(text.charCodeAt(wordEnd)) || isAsciiLetter(text.charCodeAt(wordEnd))) wordEnd++;
  if (!startsWord(text, start)) return wordEnd;
  const end = findIban(text, start, sink);
  return Math.max(wordEnd, end < 0 ? findId(text, start, sink) : end);
}

function findId(text: string, at: number, sink: Sink): number {
  const end = findDistinctiveId(text, at, sink);
  return end < 0 ? findLabelledId(text, at, wordsBefore(text, at), sink) : end;
}
