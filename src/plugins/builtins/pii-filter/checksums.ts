/** The leading digits of each card network, and the lengths that it issues. */
const NETWORKS: readonly [prefix: RegExp, lengths: readonly number[]][] = [
  [/^4/, [13, 16, 19]],
  [/^3[47]/, [15]],
  [/^(?:6011|65)/, [16, 19]],
  [/^62/, [16, 17, 18, 19]],
  [/^67/, [13, 14, 15, 16, 17, 18, 19]],
  [/^3(?:[689]|0[0-5])/, [14]],
  [/^(?:5[1-5]|222[1-9]|22[3-9]|2[3-6]|27[01]|2720)/, [16]],
  [/^35(?:2[89]|[3-8])/, [16]],
];

export function digitsOf(text: string): string {
  return text.replace(/\D/g, '');
}

export function isCardNumber(text: string): boolean {
  const digits = digitsOf(text);
  const issued = NETWORKS.some(([prefix, lengths]) => lengths.includes(digits.length) && prefix.test(digits));
  return issued && passesLuhn(digits);
}

function passesLuhn(digits: string): boolean {
  let sum = 0;
  for (let fromEnd = 0; fromEnd < digits.length; fromEnd++) {
    const digit = Number(digits[digits.length - 1 - fromEnd]);
    const weighted = fromEnd % 2 === 1 ? digit * 2 : digit;
    sum += weighted > 9 ? weighted - 9 : weighted;
  }
  return sum % 10 === 0;
}

/** The mod 97 check of ISO 13616. */
export function isIban(text: string): boolean {
  const compact = text.replaceAll(' ', '');
  if (compact.length < 15) return false;
  let remainder = 0;
  for (const character of compact.slice(4) + compact.slice(0, 4)) {
    const value = Number.parseInt(character, 36);
    remainder = (remainder * (value > 9 ? 100 : 10) + value) % 97;
  }
  return remainder === 1;
}
