import { isCardNumber } from '../../../pii-filter/checksums.ts';

/* Each check is given an id of the right shape, in capitals and without separators. */

const ALPHANUMERIC = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ';

function digitAt(id: string, index: number): number {
  return Number(id.charAt(index));
}

function weightedSum(id: string, weights: readonly number[]): number {
  return weights.reduce((sum, weight, index) => sum + weight * digitAt(id, index), 0);
}

function descending(first: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => first - index);
}

/** Luhn's check, on up to 16 digits. A card's start of 430 and a row of zeros leave its outcome as it is. */
export function passesLuhn(id: string): boolean {
  return isCardNumber(`430${id.padStart(16, '0')}`);
}

export function isUsSsn(id: string): boolean {
  return /^(?!000|666|9)\d{3}(?!00)\d\d(?!0000)/.test(id);
}

export function isUsItin(id: string): boolean {
  return /^9\d\d(?:5\d|6[0-5]|7\d|8[0-8]|9[0-24-9])/.test(id);
}

export function isUkNino(id: string): boolean {
  return /^(?!BG|GB|KN|NK|NT|TN|ZZ)[^DFIQUV][^DFIOQUV]/.test(id);
}

export function isUkNhs(id: string): boolean {
  return weightedSum(id, descending(10, 10)) % 11 === 0;
}

/** ISO 7064, MOD 11,10. */
export function isGermanTaxId(id: string): boolean {
  let product = 10;
  for (let index = 0; index < 10; index++) product = (((digitAt(id, index) + product) % 10 || 10) * 2) % 11;
  return (11 - product) % 10 === digitAt(id, 10);
}

export function isFrenchNir(id: string): boolean {
  // Corsica's two departments have letters.
  const digits = id.replace('2A', '19').replace('2B', '18');
  return 97 - (Number(digits.slice(0, 13)) % 97) === Number(digits.slice(13));
}

/** A foreigner's number starts with X, Y or Z, which count as 0, 1 and 2. */
export function isSpanishDni(id: string): boolean {
  const number = id.slice(0, -1).replace(/^[XYZ]/, (letter) => String('XYZ'.indexOf(letter)));
  return id.endsWith('TRWAGMYFPDXBNJZSQVHLCKE'.charAt(Number(number) % 23));
}

const ITALIAN_ODD_PLACES = [
  1, 0, 5, 7, 9, 13, 15, 17, 19, 21, 2, 4, 18, 20, 11, 3, 6, 8, 12, 14, 16, 10, 22, 25, 24, 23,
];

export function isItalianFiscalCode(id: string): boolean {
  let sum = 0;
  for (let index = 0; index < 15; index++) {
    const place = ALPHANUMERIC.indexOf(id.charAt(index));
    const value = place < 10 ? place : place - 10;
    sum += index % 2 === 0 ? (ITALIAN_ODD_PLACES[value] ?? 0) : value;
  }
  return id.endsWith(ALPHANUMERIC.charAt(10 + (sum % 26)));
}

export function isDutchBsn(id: string): boolean {
  return weightedSum(id, [...descending(9, 8), -1]) % 11 === 0;
}

/** For those born since 2000, a 2 is put before the number. */
export function isBelgianNationalNumber(id: string): boolean {
  return ['', '2'].some((century) => 97 - (Number(century + id.slice(0, 9)) % 97) === Number(id.slice(9)));
}

export function isPolishPesel(id: string): boolean {
  return weightedSum(id, [1, 3, 7, 9, 1, 3, 7, 9, 1, 3, 1]) % 10 === 0;
}

export function isSwedishPersonalNumber(id: string): boolean {
  return passesLuhn(id.slice(-10));
}

export function isNorwegianBirthNumber(id: string): boolean {
  return weightedSum(id, [5, 4, 3, 2, 7, 6, 5, 4, 3, 2, 1]) % 11 === 0;
}

export function isFinnishPersonalCode(id: string): boolean {
  const number = Number(id.slice(0, 6) + id.slice(-4, -1));
  return id.endsWith('0123456789ABCDEFHJKLMNPRSTUVWXY'.charAt(number % 31));
}

export function isSwissAhv(id: string): boolean {
  return weightedSum(id, [1, 3, 1, 3, 1, 3, 1, 3, 1, 3, 1, 3, 1]) % 10 === 0;
}

export function isTurkishId(id: string): boolean {
  const tenth = weightedSum(id, [7, 9, 7, 9, 7, 9, 7, 9, 7]) % 10;
  return tenth === digitAt(id, 9) && weightedSum(id, Array<number>(10).fill(1)) % 10 === digitAt(id, 10);
}

export function isBrazilianCpf(id: string): boolean {
  const holdsAt = (index: number): boolean =>
    ((weightedSum(id, descending(index + 1, index)) * 10) % 11) % 10 === digitAt(id, index);
  return holdsAt(9) && holdsAt(10);
}

export function isMexicanCurp(id: string): boolean {
  const alphabet = ALPHANUMERIC.replace('N', 'NÑ');
  const sum = descending(18, 18).reduce(
    (total, weight, index) => total + weight * alphabet.indexOf(id.charAt(index)),
    0,
  );
  return sum % 10 === 0;
}

const VERHOEFF_PERMUTATION = [1, 5, 7, 6, 2, 8, 3, 0, 9, 4];

/** Verhoeff's check, which multiplies in the symmetries of a pentagon: 0 to 4 turn it, and 5 to 9 flip it. */
export function isAadhaar(id: string): boolean {
  let product = 0;
  for (let fromEnd = 0; fromEnd < id.length; fromEnd++) {
    let digit = digitAt(id, id.length - 1 - fromEnd);
    for (let turn = 0; turn < fromEnd % 8; turn++) digit = VERHOEFF_PERMUTATION[digit] ?? 0;
    const rotation = (product < 5 ? product + digit : product - digit + 10) % 5;
    product = product < 5 === digit < 5 ? rotation : rotation + 5;
  }
  return product === 0;
}

export function isChineseResidentId(id: string): boolean {
  const sum = weightedSum(id, [7, 9, 10, 5, 8, 4, 2, 1, 6, 3, 7, 9, 10, 5, 8, 4, 2]);
  return id.endsWith('10X98765432'.charAt(sum % 11));
}

export function isKoreanResidentNumber(id: string): boolean {
  return (11 - (weightedSum(id, [2, 3, 4, 5, 6, 7, 8, 9, 2, 3, 4, 5]) % 11)) % 10 === digitAt(id, 12);
}

export function isJapaneseMyNumber(id: string): boolean {
  const remainder = weightedSum(id, [6, 5, 4, 3, 2, 7, 6, 5, 4, 3, 2]) % 11;
  return (remainder <= 1 ? 0 : 11 - remainder) === digitAt(id, 11);
}

export function isSingaporeNric(id: string): boolean {
  const sum = weightedSum(id.slice(1), [2, 7, 6, 5, 4, 3, 2]) + (/^[TG]/.test(id) ? 4 : 0);
  return id.endsWith((/^[ST]/.test(id) ? 'JZIHGFEDCBA' : 'XWUTRQPNMLK').charAt(sum % 11));
}

export function isAustralianTfn(id: string): boolean {
  return weightedSum(id, [1, 4, 3, 7, 5, 8, 6, 9, 10]) % 11 === 0;
}

export function isAustralianMedicare(id: string): boolean {
  return weightedSum(id, [1, 3, 7, 9, 1, 3, 7, 9]) % 10 === digitAt(id, 8);
}
