import { keyedValue, matchesOf, type Detector, type Finder, type Sink } from '../shared/detectors.ts';
import { EMAIL_CLUE, findEmail } from '../shared/email.ts';
import { digitsOf, ibanLength, isCardNumber } from './checksums.ts';
import type { PiiType } from './config.ts';

export interface PiiDetector extends Detector<PiiType> {
  /** What `precise` uses in place of `find`. */
  findPrecisely?: Finder;
}

/** How the matches of each kind start. */
const CLUES = {
  dashedSsn: /\d{3}-\d\d-\d{4}/,
  ssn: /ssn[\s\d:#"'\\-]|social[\s_-][\ss]|socials/i,
  bsn: /bsn[\s\d:#"'\\]|my\s[\sb][\ssb][\ssbn]|citizen|burgers/i,
  card: /\d[\d\s-]{11}/,
  phone: /\d{6}[\d\s.-]\d{3}|\d{3}[\s).-][\d\s.-]\d\d[\d\s.-]{2}\d\d|[1(+][\d\s(.-]{2}[\d(][\d\s().-]{6}/,
  ipv4: /\d[\d.]{6}/,
  ipv6AfterFirstGroup: /:[a-f\d][a-f\d:]{10}/i,
  date: /[01]\d[-/][0-3]\d[-/][12]/,
  birth: /dob[\s:"'\\]|date[ _-]of|dateof|born[\s:"'\\]|birth/i,
  passport: /passport/i,
  license: /dl[\s#:_n-]|licen[sc]e|driver['sl]|driver[ _-]l/i,
  account: /acct|account[\dn"'\\]|account[\s#:_-][\s#:\dn-]|bank\s[\sa]|routing\s/i,
  iban: /[A-Z]{2}\d\d[A-Z\d ]{8}/,
  compactIban: /[a-z]{2}\d\d[a-z\d]{4}\d{4}/i,
  medical: /mrn[\s#:"'\\]|medical[ _-]r|medicalr/i,
};

const PHONE = /(?:\b|(?=\(\d{3}\)|\+1)|(?<=\\[nrt]))(?:\+?1[-.\s]?)?\(?\d{3}\)?[-.\s]?\d{3}[-.\s]?\d{4}\b/;
const PHONE_OUTSIDE_DECIMAL = new RegExp(String.raw`(?<!\d\.)${PHONE.source}`);

/** No area code starts with 0 or 1, as timestamps do, and a single dot makes a decimal. */
function isDialable(phone: string): boolean {
  return /^[2-9]/.test(digitsOf(phone).slice(-10)) && !/^\d+\.\d+$/.test(phone);
}

/** Two capitals and two check digits, then the rest in one run or in groups of four. */
const findIbanCandidate = matchesOf(
  /\b(?=([A-Z]{2}\d\d(?:[A-Z0-9]{11,30}|(?: [A-Z0-9]{4}){2,7}(?: [A-Z0-9]{1,3})?)\b))\w/,
);

function findIban(text: string, at: number, cursor: number, sink: Sink): number {
  return findIbanCandidate(text, at, cursor, {
    add(start, end) {
      // A short word or a year after the number looks like one more group.
      const length = ibanLength(text.slice(start, end));
      if (length > 0) sink.add(start, start + length);
    },
  });
}

const findIpv6 = matchesOf(/\b(?:[a-f0-9]{1,4}:){7}[a-f0-9]{1,4}\b/i);

function detector(type: PiiType, clue: RegExp, find: Finder, findPrecisely?: Finder): PiiDetector {
  return { type, clue, find, findPrecisely };
}

/** An id of letters and digits after a label. Only one with a digit in it is told apart from a word. */
function labelledId(type: PiiType, clue: RegExp, label: RegExp, id: RegExp): PiiDetector {
  return {
    type,
    clue,
    find: matchesOf(new RegExp(`\\b${label.source}${id.source}\\b`, 'i')),
    findPrecisely: matchesOf(new RegExp(`\\b${label.source}(?=[a-z]{0,19}\\d)${id.source}\\b`, 'i')),
  };
}

const nothing: Finder = (_text, _at, cursor) => cursor;

export const DETECTORS: readonly PiiDetector[] = [
  detector('ssn', CLUES.dashedSsn, matchesOf(/\b(?!000|666|9)\d{3}-(?!00)\d\d-(?!0000)\d{4}\b/)),
  detector(
    'ssn',
    CLUES.ssn,
    matchesOf(
      /\b(?:SSN|Social\s+Security(?:\s+Number)?)[:\s#-]*(?!000|666|9)\d{3}(?!00)\d\d(?!0000)\d{4}\b/i,
    ),
  ),
  keyedValue(
    'ssn',
    CLUES.ssn,
    /ssn|social[ _-]?security(?:[ _-]?(?:number|no))?/,
    /(?!000|666|9)\d{3}(?!00)\d\d(?!0000)\d{4}\b/,
  ),

  detector(
    'bsn',
    CLUES.bsn,
    matchesOf(/\b(?:BSN|Citizen\s+(?:ID|Service\s+Number)|Burgerservicenummer)[:\s#]*\d{9}\b/i),
  ),
  detector('bsn', CLUES.bsn, matchesOf(/\b(?:My\s+)?BSN\s+(?:is\s+)?\d{9}\b/i)),
  keyedValue('bsn', CLUES.bsn, /bsn|citizen[ _-]?(?:id|service[ _-]?number)|burgerservicenummer/, /\d{9}\b/),

  detector('credit_card', CLUES.card, matchesOf(/\b(?:\d[-\s]?){12,18}\d\b/, isCardNumber)),
  // The pattern above swallows digits next to a card, such as its expiry date, and then fails the checksum.
  detector(
    'credit_card',
    CLUES.card,
    matchesOf(/\b(?=((?:\d{13,19}|\d{4}(?:[- ]\d{4}){3}|\d{4}[- ]\d{6}[- ]\d{4,5})\b))\d/, isCardNumber),
  ),

  detector('email', EMAIL_CLUE, findEmail),

  detector('phone', CLUES.phone, matchesOf(PHONE), matchesOf(PHONE_OUTSIDE_DECIMAL, isDialable)),
  detector('phone', CLUES.phone, matchesOf(/\+[1-9]\d{9,14}\b/)),

  detector(
    'ip_address',
    CLUES.ipv4,
    matchesOf(/\b(?:(?:25[0-5]|2[0-4]\d|[01]?\d\d?)\.){3}(?:25[0-5]|2[0-4]\d|[01]?\d\d?)\b/),
  ),
  // Its first group looks like any short word.
  { ...detector('ip_address', CLUES.ipv6AfterFirstGroup, findIpv6), lead: 4 },

  detector(
    'date_of_birth',
    CLUES.birth,
    matchesOf(/\b(?:DOB|Date of Birth|Born|Birthday)[:\s]+\d\d?[-/]\d\d?[-/]\d{2,4}\b/i),
  ),
  detector(
    'date_of_birth',
    CLUES.date,
    matchesOf(/\b(?:0[1-9]|1[0-2])[-/](?:0[1-9]|[12]\d|3[01])[-/](?:19|20)\d\d\b/),
    nothing,
  ),
  keyedValue(
    'date_of_birth',
    CLUES.birth,
    /dob|date[ _-]?of[ _-]?birth|born|birth[ _-]?(?:day|date)/,
    /(?:\d\d?[-/]\d\d?[-/]\d{2,4}\b|\d{4}-\d\d-\d\d)/,
  ),

  labelledId('passport', CLUES.passport, /Passport(?:\s+Number|\s+No)?[#:\s-]+/, /[a-z0-9]{6,9}/),
  keyedValue(
    'passport',
    CLUES.passport,
    /passport(?:[ _-]?(?:number|no))?/,
    /(?=[a-z]{0,8}\d)[a-z0-9]{6,9}\b/,
  ),

  labelledId('driver_license', CLUES.license, /(?:DL|License|Driver'?s? License)[#:\s]+/, /[a-z0-9]{5,20}/),
  labelledId(
    'driver_license',
    CLUES.license,
    /(?:DL|License)\s+Number[#:\s]+/,
    /(?=[a-z]{0,19}\d)[a-z0-9]{5,20}/,
  ),
  keyedValue(
    'driver_license',
    CLUES.license,
    /driver'?s?[ _-]?licen[sc]e(?:[ _-]?(?:number|no))?|(?:dl|licen[sc]e)[ _-]?(?:number|no)/,
    /(?=[a-z]{0,19}\d)[a-z0-9]{5,20}\b/,
  ),

  detector(
    'bank_account',
    CLUES.account,
    matchesOf(/\b(?:Acct|(?:Bank\s+|Routing\s+)Account|Account(?:\s+Number)?)[#:\s-]*\d{8,17}\b/i),
  ),
  detector(
    'bank_account',
    CLUES.compactIban,
    matchesOf(/\b[a-z]{2}\d\d[a-z0-9]{4}\d{7}(?:\d{3})?\b/i),
    nothing,
  ),
  detector('bank_account', CLUES.iban, findIban),
  keyedValue('bank_account', CLUES.account, /(?:account|acct)(?:[ _-]?(?:number|no))?/, /\d{8,17}\b/),

  labelledId('medical_record', CLUES.medical, /(?:MRN|Medical Record)[#:\s]+/, /[a-z0-9]{6,12}/),
  labelledId(
    'medical_record',
    CLUES.medical,
    /Medical Record\s+Number[#:\s]+/,
    /(?=[a-z]{0,11}\d)[a-z0-9]{6,12}/,
  ),
  keyedValue(
    'medical_record',
    CLUES.medical,
    /mrn|medical[ _-]?record(?:[ _-]?(?:number|no))?/,
    /(?=[a-z]{0,11}\d)[a-z0-9]{6,12}\b/,
  ),
];
