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
const SHORTEST_IBAN = 15;
const [SPACE, ZERO, CAPITAL_A] = [0x20, 0x30, 0x41];

export function digitsOf(text: string): string {
  return text.replace(/\D/g, '');
}

export function isCardNumber(text: string): boolean {
  if (!passesLuhn(text)) return false;
  const digits = digitsOf(text);
  return NETWORKS.some(([prefix, lengths]) => lengths.includes(digits.length) && prefix.test(digits));
}

function passesLuhn(text: string): boolean {
  let sum = 0;
  let fromEnd = 0;
  for (let at = text.length - 1; at >= 0; at--) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit < 0 || digit > 9) continue;
    const weighted = fromEnd++ % 2 === 1 ? digit * 2 : digit;
    sum += weighted > 9 ? weighted - 9 : weighted;
  }
  return sum % 10 === 0;
}

/**
 * The length of the longest IBAN that a text of capitals, digits and spaces starts with, in whole groups, or 0.
 * By ISO 13616, the number leaves 1 when divided by 97, once its first four characters are moved to its end.
 */
export function ibanLength(text: string): number {
  let longest = 0;
  let remainder = 0;
  let characters = 4;
  for (let at = 4; at <= text.length; at++) {
    if (at < text.length && text.charCodeAt(at) !== SPACE) {
      remainder = append(remainder, text.charCodeAt(at));
      characters++;
    } else if (characters >= SHORTEST_IBAN) {
      let whole = remainder;
      for (let moved = 0; moved < 4; moved++) whole = append(whole, text.charCodeAt(moved));
      if (whole === 1) longest = at;
    }
  }
  return longest;
}

/** A letter stands for a number from 10 to 35. */
function append(remainder: number, code: number): number {
  return (code < CAPITAL_A ? remainder * 10 + code - ZERO : remainder * 100 + code - CAPITAL_A + 10) % 97;
}
