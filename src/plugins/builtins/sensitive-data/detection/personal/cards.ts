import { wordSet } from '../../../../../util/words.ts';
import { digitsOf, isCardNumber } from '../../../pii-filter/checksums.ts';
import type { Sink } from '../../../shared/detectors.ts';
import { endOfMatch, matchesAt } from '../../../shared/sticky.ts';
import { startsWord } from '../boundaries.ts';
import { endsNumber } from './digit-groups.ts';
import { passesLuhn } from './id-checks.ts';
import { wordsBefore } from './nearby-words.ts';

/** Longest first, since a card's security code or expiry date can look like one more group. */
const SPELLINGS = [
  /\d{13,19}/y,
  /\d{4}([ \u00a0.-])\d{4}\1\d{4}\1\d{4}\1\d{3}/y,
  /\d{4}([ \u00a0.-])\d{4}\1\d{4}\1\d{1,4}(?!\1\d[\dA-F]{3,4}\b(?!\/))/y,
  /\d{4}([ \u00a0.-])\d{6}\1\d{4,5}/y,
];
/** The start of a decimal, a longer code, a signed number or a longer row of groups. */
const PREFIX = /(?<=\d\.|\w-|[_+]|[\s(,=$#]-|\b[\dA-Fa-f]{4} (?=\d{4} )(?<=\d.{0,3} ))/y;
/** With no word beside it, only the usual length of the large networks is told apart from an id. */
const COMMON_CARD = /^(?:(?:4|5[1-5]|6011|6[25]|35|2[2-7])\d+(?<=^\d{16})|3[47]\d{13}|3[068]\d{12})$/;

const USUAL_LENGTH = 16;

const CARD_WORDS = wordSet(`
  card cards cardnumber creditcard cc ccn pan credit debit visa mastercard amex discover diners jcb unionpay maestro
  pay paid payment charge charged karte kreditkarte kartennummer carte tarjeta cartão carta kaart карта карты`);
const ID_WORDS = wordSet(`
  id ids uid order invoice tracking serial imei ref trace span seed hash checksum size bytes offset inode
  time timestamp ts ns nanos status snowflake`);

export function findCard(text: string, at: number, cursor: number, sink: Sink): number {
  if (!startsWord(text, at) || matchesAt(PREFIX, text, at)) return cursor;
  for (const spelling of SPELLINGS) {
    const end = endOfMatch(spelling, text, at);
    if (end === undefined) continue;
    const written = text.slice(at, end);
    if (!endsNumber(text, end) || !isMeantAsCard(written, text, at)) continue;
    sink.add(at, end);
    return end;
  }
  return cursor;
}

/** One number in ten passes Luhn's check, so it takes more than that. */
function isMeantAsCard(written: string, text: string, at: number): boolean {
  const digits = digitsOf(written);
  const hasKnownNetwork = isCardNumber(digits);
  if (!hasKnownNetwork && !(digits.length === USUAL_LENGTH && passesLuhn(digits))) return false;
  const words = wordsBefore(text, at);
  const label = words.find((word) => CARD_WORDS.has(word) || ID_WORDS.has(word));
  const isLabelled = label !== undefined && CARD_WORDS.has(label);
  // Mir, RuPay and other national networks are known by a label and the usual length.
  if (isLabelled || !hasKnownNetwork) return isLabelled;
  if (/\D/.test(written)) return !written.includes('.');
  if (label !== undefined || text.charAt(at - 1) === '/') return false;
  return COMMON_CARD.test(written) && !isNearPowerOfTwo(Number(written));
}

/** Code is full of these, and the limits of a float's precision are as long as a card. */
function isNearPowerOfTwo(number: number): boolean {
  return Math.abs(number - 2 ** Math.round(Math.log2(number))) < 1000;
}
