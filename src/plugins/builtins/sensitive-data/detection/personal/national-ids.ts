import type { Sink } from '../../../shared/detectors.ts';
import { endOfMatch, matchesAt } from '../../../shared/sticky.ts';
import { endsNumber } from './digit-groups.ts';
import { ID_FORMATS, type IdFormat } from './id-formats.ts';
import { fillerCount } from './nearby-words.ts';

/** An id with a check may stand this many words further from its label, as in "the SSN of the client is". */
const SLACK = 3;
/** Groups of capitals and digits. Only the first may have small letters, so that no word is taken in. */
const CANDIDATE = /[A-Za-z\d]{1,20}(?:[ ./+-][A-Z\d]{1,14}(?![a-z])){0,7}/y;
/** The start of a longer code, such as `PO-123-45-6789`, of a decimal or of a path. */
const PREFIX = /(?<=\w[./-]|_)/y;
/** Scripts that join a word to its neighbours start here. */
const FIRST_JOINED_LETTER = 0x3000;

const DISTINCTIVE = ID_FORMATS.flatMap((format) =>
  format.distinctive ? [{ format, pattern: new RegExp(format.distinctive.source, 'y') }] : [],
);
const ANY_DISTINCTIVE = new RegExp(DISTINCTIVE.map(({ pattern }) => pattern.source).join('|'), 'y');

const LABELLED = ID_FORMATS.flatMap((format) => {
  const pattern = new RegExp(`^(?:${format.compact.source})$`);
  return format.labels
    .split(/,\s*/)
    .map((label) => ({ label, words: label.split(' ').toReversed(), format, pattern }));
});
const BY_LAST_WORD = Map.groupBy(LABELLED, ({ words }) => words[0]);
const JOINED = LABELLED.filter(({ label }) => label.charCodeAt(0) >= FIRST_JOINED_LETTER);

type Labelled = (typeof LABELLED)[number];

/** Tries the start of a word. Returns the id's end, or -1. */
export function findDistinctiveId(text: string, at: number, sink: Sink): number {
  if (!matchesAt(ANY_DISTINCTIVE, text, at) || matchesAt(PREFIX, text, at)) return -1;
  for (const { format, pattern } of DISTINCTIVE) {
    const end = endOfMatch(pattern, text, at);
    if (end === undefined || !endsNumber(text, end) || !passesCheck(format, compacted(text.slice(at, end))))
      continue;
    sink.add(at, end, format.kind);
    return end;
  }
  return -1;
}

/** Tries the start of a word that follows `words`. Returns the id's end, or -1. */
export function findLabelledId(text: string, at: number, words: readonly string[], sink: Sink): number {
  const labelled = labelsAmong(words);
  if (labelled.length === 0) return -1;
  for (let end = endOfMatch(CANDIDATE, text, at) ?? at; end > at; end--) {
    if (!/[A-Za-z\d]/.test(text.charAt(end - 1)) || !endsNumber(text, end)) continue;
    const id = compacted(text.slice(at, end));
    const found = labelled.find(({ format, pattern }) => pattern.test(id) && passesCheck(format, id));
    // Without a check, nothing tells an id's last letter from a word such as "I".
    if (!found || (!found.format.check && endsInWord(text, end))) continue;
    sink.add(at, end, found.format.kind);
    return end;
  }
  return -1;
}

function labelsAmong(words: readonly string[]): Labelled[] {
  const nearest = fillerCount(words);
  const found: Labelled[] = [];
  for (let index = 0; index < Math.min(words.length, nearest + SLACK + 1); index++) {
    for (const labelled of labelsEndingAt(words, index)) {
      if (index <= nearest || labelled.format.check) found.push(labelled);
    }
  }
  return found;
}

function labelsEndingAt(words: readonly string[], index: number): readonly Labelled[] {
  const word = words[index] ?? '';
  if (word.charCodeAt(word.length - 1) >= FIRST_JOINED_LETTER)
    return JOINED.filter(({ label }) => word.includes(label));
  const sameEnding = BY_LAST_WORD.get(word) ?? [];
  return sameEnding.filter((label) => label.words.every((own, offset) => own === words[index + offset]));
}

function endsInWord(text: string, end: number): boolean {
  return matchesAt(/(?<= [A-Z]{1,14})/y, text, end);
}

function compacted(written: string): string {
  return written.replace(/[ ./+-]/g, '').toUpperCase();
}

/** One digit repeated passes several checks, and is what forms show before they are filled in. */
function passesCheck({ check }: IdFormat, id: string): boolean {
  return !/^(\d)\1*$/.test(id) && (check?.(id) ?? true);
}
