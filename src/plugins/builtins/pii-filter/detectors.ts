import { keyedValue, matchesOf, type Detector, type Finder } from '../shared/detectors.ts';
import type { Span } from '../shared/spans.ts';
import { digitsOf, isCardNumber, isIban } from './checksums.ts';
import type { PiiType } from './config.ts';
import { findEmails } from './email.ts';

export interface PiiDetector extends Detector<PiiType> {
  /** What `precise` uses in place of `find`. */
  findPrecisely?: Finder;
}

const FOUR_DIGITS = /\d(?:[-/.\s]?\d){3}/;
const ID_LABEL = /passport|dl[#:\s]|license|mrn|medical/i;

const PHONE = /(?:\b|(?=\(\d{3}\)|\+1)|(?<=\\[nrt]))(?:\+?1[-.\s]?)?\(?\d{3}\)?[-.\s]?\d{3}[-.\s]?\d{4}\b/;
const PHONE_OUTSIDE_DECIMAL = new RegExp(String.raw`(?<!\d\.)${PHONE.source}`);

/** No area code starts with 0 or 1, as timestamps do, and a single dot makes a decimal. */
function isDialable(phone: string): boolean {
  return /^[2-9]/.test(digitsOf(phone).slice(-10)) && !/^\d+\.\d+$/.test(phone);
}

/** Two capitals and two check digits, then the rest in one run or in groups of four. */
const ibanCandidates = matchesOf(
  /\b(?=([A-Z]{2}\d\d(?:[A-Z0-9]{11,30}|(?: [A-Z0-9]{4}){2,7}(?: [A-Z0-9]{1,3})?)\b))\w/,
);

function findIbans(text: string): Span[] {
  return ibanCandidates(text).flatMap(({ start, end }) => {
    // A short word or a year after the number looks like one more group.
    for (let last = end; last > start; last = text.lastIndexOf(' ', last - 1)) {
      const candidate = text.slice(start, last);
      if (isIban(candidate)) return [{ start, end: last }];
      if (!candidate.includes(' ')) break;
    }
    return [];
  });
}

function numeric(type: PiiType, find: Finder, findPrecisely?: Finder): PiiDetector {
  return { type, hint: FOUR_DIGITS, find, findPrecisely };
}

/** An id of letters and digits after a label. Only one with a digit in it is told apart from a word. */
function labelledId(type: PiiType, label: RegExp, id: RegExp): PiiDetector {
  return {
    type,
    hint: ID_LABEL,
    find: matchesOf(new RegExp(`\\b${label.source}${id.source}\\b`, 'i')),
    findPrecisely: matchesOf(new RegExp(`\\b${label.source}(?=[a-z]{0,19}\\d)${id.source}\\b`, 'i')),
  };
}

const nothing: Finder = () => [];

export const DETECTORS: readonly PiiDetector[] = [
  numeric('ssn', matchesOf(/\b(?!000|666|9)\d{3}-(?!00)\d\d-(?!0000)\d{4}\b/)),
  numeric(
    'ssn',
    matchesOf(
      /\b(?:SSN|Social\s+Security(?:\s+Number)?)[:\s#-]*(?!000|666|9)\d{3}(?!00)\d\d(?!0000)\d{4}\b/i,
    ),
  ),
  keyedValue(
    'ssn',
    /ssn|social[ _-]?security(?:[ _-]?(?:number|no))?/,
    /(?!000|666|9)\d{3}(?!00)\d\d(?!0000)\d{4}\b/,
  ),

  numeric('bsn', matchesOf(/\b(?:BSN|Citizen\s+(?:ID|Service\s+Number)|Burgerservicenummer)[:\s#]*\d{9}\b/i)),
  numeric('bsn', matchesOf(/\b(?:My\s+)?BSN\s+(?:is\s+)?\d{9}\b/i)),
  keyedValue('bsn', /bsn|citizen[ _-]?(?:id|service[ _-]?number)|burgerservicenummer/, /\d{9}\b/),

  numeric('credit_card', matchesOf(/\b(?:\d[-\s]?){12,18}\d\b/, isCardNumber)),
  // The pattern above swallows digits next to a card, such as its expiry date, and then fails the checksum.
  numeric(
    'credit_card',
    matchesOf(/\b(?=((?:\d{13,19}|\d{4}(?:[- ]\d{4}){3}|\d{4}[- ]\d{6}[- ]\d{4,5})\b))\d/, isCardNumber),
  ),

  { type: 'email', hint: /@/, find: findEmails },

  numeric('phone', matchesOf(PHONE), matchesOf(PHONE_OUTSIDE_DECIMAL, isDialable)),
  numeric('phone', matchesOf(/\+[1-9]\d{9,14}\b/)),

  numeric(
    'ip_address',
    matchesOf(/\b(?:(?:25[0-5]|2[0-4]\d|[01]?\d\d?)\.){3}(?:25[0-5]|2[0-4]\d|[01]?\d\d?)\b/),
  ),
  {
    type: 'ip_address',
    hint: /:[a-f0-9]{1,4}:[a-f0-9]{1,4}:/i,
    find: matchesOf(/\b(?:[a-f0-9]{1,4}:){7}[a-f0-9]{1,4}\b/i),
  },

  numeric(
    'date_of_birth',
    matchesOf(/\b(?:DOB|Date of Birth|Born|Birthday)[:\s]+\d\d?[-/]\d\d?[-/]\d{2,4}\b/i),
  ),
  numeric(
    'date_of_birth',
    matchesOf(/\b(?:0[1-9]|1[0-2])[-/](?:0[1-9]|[12]\d|3[01])[-/](?:19|20)\d\d\b/),
    nothing,
  ),
  keyedValue(
    'date_of_birth',
    /dob|date[ _-]?of[ _-]?birth|born|birth[ _-]?(?:day|date)/,
    /(?:\d\d?[-/]\d\d?[-/]\d{2,4}\b|\d{4}-\d\d-\d\d)/,
  ),

  labelledId('passport', /Passport(?:\s+Number|\s+No)?[#:\s-]+/, /[a-z0-9]{6,9}/),
  keyedValue('passport', /passport(?:[ _-]?(?:number|no))?/, /(?=[a-z]{0,8}\d)[a-z0-9]{6,9}\b/),

  labelledId('driver_license', /(?:DL|License|Driver'?s? License)[#:\s]+/, /[a-z0-9]{5,20}/),
  labelledId('driver_license', /(?:DL|License)\s+Number[#:\s]+/, /(?=[a-z]{0,19}\d)[a-z0-9]{5,20}/),
  keyedValue(
    'driver_license',
    /driver'?s?[ _-]?licen[sc]e(?:[ _-]?(?:number|no))?|(?:dl|licen[sc]e)[ _-]?(?:number|no)/,
    /(?=[a-z]{0,19}\d)[a-z0-9]{5,20}\b/,
  ),

  numeric(
    'bank_account',
    matchesOf(/\b(?:Acct|(?:Bank\s+|Routing\s+)Account|Account(?:\s+Number)?)[#:\s-]*\d{8,17}\b/i),
  ),
  numeric('bank_account', matchesOf(/\b[a-z]{2}\d\d[a-z0-9]{4}\d{7}(?:\d{3})?\b/i), nothing),
  numeric('bank_account', findIbans),
  keyedValue('bank_account', /(?:account|acct)(?:[ _-]?(?:number|no))?/, /\d{8,17}\b/),

  labelledId('medical_record', /(?:MRN|Medical Record)[#:\s]+/, /[a-z0-9]{6,12}/),
  labelledId('medical_record', /Medical Record\s+Number[#:\s]+/, /(?=[a-z]{0,11}\d)[a-z0-9]{6,12}/),
  keyedValue(
    'medical_record',
    /mrn|medical[ _-]?record(?:[ _-]?(?:number|no))?/,
    /(?=[a-z]{0,11}\d)[a-z0-9]{6,12}\b/,
  ),
];
