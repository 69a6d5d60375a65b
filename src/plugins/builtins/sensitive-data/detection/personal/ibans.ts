import { ibanLength } from '../../../pii-filter/checksums.ts';
import type { Sink } from '../../../shared/detectors.ts';
import { endOfMatch, matchesAt } from '../../../shared/sticky.ts';

/** The countries of the IBAN registry, and those that use the format outside it, by the length of their IBANs. */
const COUNTRIES: Record<number, string> = {
  15: 'NO',
  16: 'BE',
  18: 'AX DK FI FK FO GL NL SD',
  19: 'MK SI',
  20: 'AT BA EE KZ LT LU MN XK',
  21: 'CH HR LI LV',
  22: 'BG BH CR DE GB GE IE ME RS VA',
  23: 'AE GI IL IQ OM SO TL',
  24: 'AD CZ ES MD PK RO SA SE SK TN VG',
  25: 'AO CV LY MZ PT ST',
  26: 'DZ IR IS TR',
  27: 'BI CM DJ FR GR IT MC MG MR SM',
  28: 'AL AZ BY CI CY DO GT HN HU LB MA NI PL SN SV',
  29: 'BR EG PS QA UA',
  30: 'JO KW MU YE',
  31: 'MT SC',
  32: 'LC',
  33: 'RU',
};

const START = /[a-z]{2}\d\d/iy;
/** For each country, the rest of an IBAN after its check digits, in any grouping. */
const ACCOUNTS = new Map(
  Object.entries(COUNTRIES).flatMap(([length, countries]) => {
    const account = new RegExp(String.raw`(?:[ \u00a0-]?[a-z\d]){${Number(length) - 4}}(?![a-z\d])`, 'iy');
    return countries.split(' ').map((country) => [country, account] as const);
  }),
);

/** Tries the start of a word. Returns the IBAN's end, or -1. */
export function findIban(text: string, at: number, sink: Sink): number {
  if (!matchesAt(START, text, at)) return -1;
  const account = ACCOUNTS.get(text.slice(at, at + 2).toUpperCase());
  const end = account && endOfMatch(account, text, at + 4);
  if (end === undefined) return -1;
  const written = text.slice(at, end);
  const iban = written.replace(/[^a-z\d]/gi, '').toUpperCase();
  // Hashes and Base64 start like an IBAN now and then, and one in 97 of those passes the check.
  const isOneCase = written === written.toUpperCase() || written === written.toLowerCase();
  if (!isOneCase || ibanLength(iban) !== iban.length) return -1;
  sink.add(at, end, 'iban');
  return end;
}
