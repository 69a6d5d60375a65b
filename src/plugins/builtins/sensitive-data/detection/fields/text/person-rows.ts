import { normalized } from '../../../../../../util/unicode.ts';
import type { Detector } from '../../../../shared/detectors.ts';
import { EMAIL_CLUE } from '../../../../shared/email.ts';
import { matchAt } from '../../../../shared/sticky.ts';
import { typeOfField, type FieldKind } from '../kinds.ts';
import { isAddress, isFullName, isNamePart, isPostcode } from '../personal-values.ts';
import { rowAt } from './cells.ts';
import { afterJsonKey, afterNumbering, lineAround } from './lines.ts';
import { plainValue } from './literals.ts';

/** The delimiter after an address, or else before it. */
const DELIMITER = /@[\w.-]{3,80}\\{0,15}"?([,;\t])(?! )|(?<=([,;\t])\\{0,15}"?[\w.+'-]{1,64})@/y;
const NOT_IN_ROW = /[={}<>[\]]|\\n/;
const MAILBOX = /^([\w.+'-]{1,64})@[\w.-]+$/;
/** A later date is more likely that of an order or a sign-up. */
const BIRTHDAY = /^(?:(?:19\d\d|200\d)-\d\d-\d\d|\d\d?[./]\d\d?[./](?:19\d\d|200\d))$/;

/** A row without its header, in which a name beside an e-mail address spells that address. */
export const PERSON_ROW_DETECTOR: Detector<string> = {
  type: 'field',
  clue: EMAIL_CLUE,
  find(text, at, cursor, sink) {
    const [, after, before] = matchAt(DELIMITER, text, at) ?? [];
    const delimiter = after ?? before;
    if (delimiter === undefined) return cursor;
    const line = lineAround(text, at);
    const own = afterNumbering(text, afterJsonKey(text, line));
    if (NOT_IN_ROW.test(text.slice(own, at))) return line.end;

    const { cells, end } = rowAt(text, own + Number(/[+-]/.test(text.charAt(own))), delimiter);
    const kinds = kindsInRow(cells.map((cell) => plainValue(text, cell)));
    cells.forEach((cell, index) => {
      const kind = kinds[index];
      if (kind) sink.add(cell.start, cell.end, typeOfField(kind));
    });
    return Math.max(end, line.end);
  },
};

function kindsInRow(values: readonly string[]): (FieldKind | undefined)[] {
  const mailbox = values.map((value) => MAILBOX.exec(value)?.[1]).find(Boolean);
  if (mailbox === undefined) return [];
  const kinds = values.map((value, index) => kindByShape(value, values.slice(Math.max(0, index - 3), index)));
  const hasDetails = kinds.some(Boolean);
  const spells = (name: string): boolean =>
    isFullName(name, 'bare') && isSpeltBy(name, lettersOf(mailbox), hasDetails);

  for (const [index, value] of values.entries()) {
    if (!isNamePart(value)) continue;
    if (spells(value)) return kinds.with(index, 'person_name');
    const next = values[index + 1] ?? '';
    const isPair = isNamePart(next) && !spells(next) && spells(`${value} ${next}`);
    if (isPair) return kinds.fill('person_name', index, index + 2);
  }
  return [];
}

function kindByShape(value: string, cellsBefore: readonly string[]): FieldKind | undefined {
  if (BIRTHDAY.test(value)) return 'birthday';
  if (isAddress(value)) return 'street_address';
  return isPostcode(value) && cellsBefore.some(isAddress) ? 'postcode' : undefined;
}

/** One word of the name is enough only beside a birthday or a street, as `Sales,Berlin,sales@…` is no person. */
function isSpeltBy(name: string, mailbox: string, hasDetails: boolean): boolean {
  const words = name.split(' ').map(lettersOf);
  const [first = '', last = ''] = [words[0], words.at(-1)];
  if (first === '' || last === '') return false;
  if (hasDetails && (mailbox === first || mailbox === last)) return true;
  if (mailbox.includes(first) && mailbox.replace(first, '').includes(last)) return true;
  const [f, l] = [first.charAt(0), last.charAt(0)];
  return [f + last, first + l, last + f, l + first].includes(mailbox);
}

function lettersOf(word: string): string {
  return normalized(word, 'NFD')
    .toLowerCase()
    .replace(/[^a-z]/g, '');
}
