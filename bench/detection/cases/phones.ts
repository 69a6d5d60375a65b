import examples from 'libphonenumber-js/mobile/examples';
import { getCountries, getExampleNumber, parsePhoneNumber } from 'libphonenumber-js/max';
import type { CountryCode, PhoneNumber } from 'libphonenumber-js/max';
import type { Dice } from '../../shared/writers.ts';
import { caseOf, marked, type Case } from './case.ts';

const CASES_OF_A_REGION = 2;
const VARIED_DIGITS = 4;
const TRIES = 20;

type Sentence = (phone: string) => string;

const WITHOUT_LABEL: Sentence[] = [
  (phone) => `You can reach the driver on ${phone} after six.`,
  (phone) => `Kind regards\nAccounts\n${phone}\n`,
  (phone) => `The customer left ${phone}.`,
  (phone) => `4711,open,${phone},2026-03-14\n`,
  (phone) => JSON.stringify({ note: `try ${phone} first` }),
];

const AFTER_PHONE: Sentence[] = [
  (phone) => `Phone: ${phone}\nOpen until six.`,
  (phone) => `Her phone number is ${phone}, if it is urgent.`,
  (phone) => `Please confirm by phone ${phone} today.`,
  (phone) => `- phone: ${phone}\n`,
  (phone) => JSON.stringify({ id: 17, phone }),
];

/** The region's example number with other last digits, such that it is still valid. */
export function aPhone(region: CountryCode, dice: Dice): PhoneNumber {
  const example = getExampleNumber(region, examples)!;
  for (let attempt = 0; attempt < TRIES; attempt++) {
    const ending = dice.several(VARIED_DIGITS, () => String(dice.below(10)), '');
    const varied = parsePhoneNumber(example.number.slice(0, -VARIED_DIGITS) + ending);
    if (varied.isValid()) return varied;
  }
  return example;
}

function inEveryRegion(dice: Dice, sentences: Sentence[], spell: (phone: PhoneNumber) => string): Case[] {
  return getCountries().flatMap((region) =>
    Array.from({ length: CASES_OF_A_REGION }, () =>
      caseOf(dice.pick(sentences)(marked(spell(aPhone(region, dice)))), [region]),
    ),
  );
}

export function internationalPhones(dice: Dice): Case[] {
  return inEveryRegion(dice, WITHOUT_LABEL, (phone) => phone.formatInternational());
}

export function nationalPhones(dice: Dice): Case[] {
  return inEveryRegion(dice, AFTER_PHONE, (phone) => phone.formatNational());
}
