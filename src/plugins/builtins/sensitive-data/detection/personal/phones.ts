import type { Sink } from '../../../shared/detectors.ts';
import { endOfMatch, matchesAt } from '../../../shared/sticky.ts';
import { followsEscape, startsWord } from '../boundaries.ts';
import { endsNumber, readGroups, type DigitGroups } from './digit-groups.ts';
import { wordsBefore } from './nearby-words.ts';
import { planOf, type NumberingPlan } from './numbering-plans.ts';
import { phoneEvidence, type PhoneEvidence } from './phone-words.ts';

const MOST_DIGITS = 15;
/** Of an international number with neither spaces nor a label. */
const FEWEST_BARE_DIGITS = 10;
const FEWEST_DIGITS: Record<PhoneEvidence, { grouped: number; bare: number }> = {
  named: { grouped: 6, bare: 7 },
  hinted: { grouped: 7, bare: 9 },
  mentioned: { grouped: 9, bare: Infinity },
};
/** How far back the header of a diff's hunk is looked for. */
const HUNK_REACH = 4096;

const PLUS = /\+[ (]?(?=[1-9])/y;
const EXTENSION = /(?:,? ?(?:extension|extn?\.?|x|poste|durchwahl|ramal):? ?|;ext=)\d{1,6}\b/iy;
const TIME_ZONE = /^1[0-4](?:00|30|45)$/;
/** One dot makes a decimal, and two such numbers make a position. */
const DECIMALS = /^[^.]*\.[^.]*$|^\d+\.\d+[^\d.]+\d+\.\d+$/;
const UNIX_TIME = /^1[2-9]\d{8}(?:\d{3})?$/;
const NORTH_AMERICAN =
  /(?:1[ -]?)?\([2-9]\d\d\)[ \u00a0-]?\d{3}[ .\u2010-\u2013-]\d{4}|1-[2-9]\d\d-\d{3}-\d{4}/y;
const EXIT_CODE = /00[ -]?(?=[1-9]\d{0,2}[ (-])|011[ -](?=[2-9]\d{0,2}[ -])/y;

/** Tries a `+`. */
export function findInternationalPhone(text: string, at: number, cursor: number, sink: Sink): number {
  const digitsStart = endOfMatch(PLUS, text, at);
  if (digitsStart === undefined || !startsWord(text, at)) return cursor;
  const number = readGroups(text, digitsStart);
  const isSurelyPlus = text.charAt(at + 1) !== ' ' && !marksAddedLine(text, at);
  let end = isSurelyPlus ? endOfInternational(text, number) : -1;
  // A label makes up for a number that no plan has, and for an odd spelling.
  if (end < 0 && phoneEvidence(wordsBefore(text, at)) === 'named') end = endOfNational(text, number, 'named');
  if (end < 0) return cursor;
  sink.add(withOpeningBracket(text, at, end), end, 'phone');
  return end;
}

/** Tries a number that needs no label: `(415) 555-0123`, or `0044 20 7946 0958`. Returns its end, or -1. */
export function findUnlabelledPhone(text: string, at: number, sink: Sink): number {
  const start = text.charAt(at - 1) === '(' ? at - 1 : at;
  let end = endOfMatch(NORTH_AMERICAN, text, start);
  end = end === undefined ? endAfterExitCode(text, at) : endOfPhone(text, end);
  if (end >= 0) sink.add(withOpeningBracket(text, at, end), end, 'phone');
  return end;
}

/** Tries a number that follows `words`. Returns its end, or -1. */
export function findLabelledPhone(text: string, at: number, words: readonly string[], sink: Sink): number {
  const evidence = phoneEvidence(words);
  const end = evidence ? endOfNational(text, readGroups(text, at), evidence) : -1;
  if (end >= 0) sink.add(withOpeningBracket(text, at, end), end, 'phone');
  return end;
}

/** Other numbers may follow a phone's, so it ends with the last group that its plan has room for. */
function endOfInternational(text: string, { start, groups, ends }: DigitGroups): number {
  const plan = planOf(groups[0] ?? '');
  if (!plan || TIME_ZONE.test(groups[0] ?? '')) return -1;
  for (let count = groups.length; count > 0; count--) {
    const lastEnd = ends[count - 1] ?? start;
    if (!fitsPlan(groups.slice(0, count), plan) || DECIMALS.test(text.slice(start, lastEnd))) continue;
    const end = endOfPhone(text, lastEnd);
    if (end >= 0) return end;
  }
  return -1;
}

function fitsPlan(groups: readonly string[], plan: NumberingPlan): boolean {
  const { callingCode, lengths, longest, pattern } = plan;
  const national = groups.join('').slice(callingCode.length);
  const isBare = groups.length === 1;
  // Many plans have short service numbers, which any signed number would pass for.
  const fewestInGroups = callingCode.length === 3 ? 4 : 7;
  const fewest = isBare ? FEWEST_BARE_DIGITS - callingCode.length : Math.min(longest, fewestInGroups);
  const fits = (digits: string): boolean =>
    digits.length >= fewest && lengths.has(digits.length) && pattern.test(digits);
  if (fits(national)) return true;
  if (isBare) return false;
  // The 0 that is dialled within the country is often left in, as in +49 (0)30.
  if (national.startsWith('0') && fits(national.slice(1))) return true;
  // A range that is newer than the metadata, or made up.
  return (
    groups[0] === callingCode && groups.length > 2 && national.length > 8 && lengths.has(national.length)
  );
}

function endAfterExitCode(text: string, at: number): number {
  const digitsStart = endOfMatch(EXIT_CODE, text, at);
  if (digitsStart === undefined) return -1;
  const number = readGroups(text, digitsStart);
  const { groups, ends } = number;
  // A dump of bytes or a table has groups of one length.
  const isRegular = new Set(readGroups(text, at).groups.map(({ length }) => length)).size === 1;
  if (isRegular || groups.join('').length < 10 || planOf(groups[0] ?? '')?.callingCode !== groups[0])
    return -1;
  const end = endOfInternational(text, number);
  return end >= (ends.at(-1) ?? 0) ? end : -1;
}

/** With no region known, any number of a likely length will do. */
function endOfNational(text: string, { start, groups, ends }: DigitGroups, evidence: PhoneEvidence): number {
  for (let count = groups.length; count > 0; count--) {
    const digits = groups.slice(0, count).join('');
    if (digits.length < FEWEST_DIGITS[evidence][count === 1 ? 'bare' : 'grouped']) return -1;
    const lastEnd = ends[count - 1] ?? start;
    const end = digits.length > MOST_DIGITS ? -1 : endOfPhone(text, lastEnd);
    if (end < 0) continue;
    const isPartOfCode = matchesAt(/(?<=\w[-/])/y, text, start);
    const isLikely =
      evidence === 'named' || (!isPartOfCode && isWrittenAsPhone(text.slice(start, lastEnd), groups));
    return isLikely && !/^(\d)\1*$/.test(digits) ? end : -1;
  }
  return -1;
}

/** It is no time, decimal, version, range, or list of small numbers. */
function isWrittenAsPhone(written: string, groups: readonly string[]): boolean {
  if (UNIX_TIME.test(written) || DECIMALS.test(written) || /^(?:19|20)\d\d\D+(?:19|20)\d\d$/.test(written))
    return false;
  if (written.split('.').length === 4) return false;
  return groups.length <= 6 && groups.slice(2).every(({ length }) => length > 1);
}

/** Where a phone with its extension ends, if its digits end at `index`. It is -1 if they run on. */
function endOfPhone(text: string, index: number): number {
  const end = endOfMatch(EXTENSION, text, index);
  if (end !== undefined) return end;
  return endsNumber(text, index) || matchesAt(/\/\d{7}/y, text, index) ? index : -1;
}

/** Takes in the bracket of `(020) 7946 0958`, and not that of `(020 7946 0958)`. */
function withOpeningBracket(text: string, start: number, end: number): number {
  return text.charAt(start - 1) === '(' && /^[^(]*\)/.test(text.slice(start, end)) ? start - 1 : start;
}

function marksAddedLine(text: string, at: number): boolean {
  if (text.charAt(at - 1) !== '\n' && !followsEscape(text, at)) return false;
  return text.slice(Math.max(0, at - HUNK_REACH), at).includes('@@ -');
}
