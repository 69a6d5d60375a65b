/** Characters that do not show, or that stand for an ASCII one. `ſ` and the Kelvin sign fold to ASCII letters. */
const LOOK_ALIKE =
  /^[[\p{Nd}\p{Zs}\p{Default_Ignorable_Code_Point}\u0085\u017f\u212a\u2010-\u2012\uff01-\uff5e]--\p{ASCII}]$/v;
const INVISIBLE = /\p{Default_Ignorable_Code_Point}/u;
const DIGIT = /\p{Nd}/u;
const SPACE = /\p{Zs}/u;
const HYPHEN = /[\u2010-\u2012]/;
/** Nearly every Chinese or Japanese text has these. They are made plain too, but only along with something else. */
const EVERYDAY = /[\u3000！（），；？]/;

/** The UTF-16 units that a look-alike may be or start with, as the inside of a class. */
export const LOOK_ALIKE_RANGES = String.raw`\x85\xa0\xad\u017f\u034f\u061c-\u1c59\u2000-\u206f\u212a\u3000\u3164\ua620-\uabf9\ud801-\ud83e\udb40-\udb43\ufe00-\ufe0f\ufeff-\uff5e\uffa0\ufff0-\ufff8`;

/** The halves that tell the look-alikes beyond U+FFFF from emoji, which share U+D83E with a row of digits. */
const TELLING_HALF = /[\udff0-\udff9\ud801-\ud83a\udb40-\udb43]/;

/** By code point, for those in `LOOK_ALIKE_RANGES` that have been met. Null for one that is no look-alike. */
const known = new Map<number, string | null>();

/** What a character stands for, which is nothing if it is invisible. Undefined if it is no look-alike. */
export function plainFormOf(codePoint: number): string | undefined {
  let plain = known.get(codePoint);
  if (plain === undefined) {
    plain = learn(codePoint);
    if (codePoint <= 0xffff || plain !== null) known.set(codePoint, plain);
  }
  return plain ?? undefined;
}

/** A text that holds none of these UTF-16 units has no look-alike that is worth a second reading. */
export function lookAlikeUnits(): number[] {
  const units: number[] = [];
  for (let unit = 0x80; unit <= 0xffff; unit++) {
    const character = String.fromCharCode(unit);
    if (TELLING_HALF.test(character) || (LOOK_ALIKE.test(character) && !EVERYDAY.test(character)))
      units.push(unit);
  }
  return units;
}

function learn(codePoint: number): string | null {
  const character = String.fromCodePoint(codePoint);
  if (!LOOK_ALIKE.test(character)) return null;
  if (INVISIBLE.test(character)) return '';
  if (DIGIT.test(character)) return valueOfDigit(codePoint);
  if (SPACE.test(character)) return ' ';
  if (HYPHEN.test(character)) return '-';
  if (character === '\u0085') return '\n';
  return character === '\u212a' ? 'k' : character.normalize('NFKC');
}

/** Unicode lays out every script's digits in a row, from zero to nine. */
function valueOfDigit(codePoint: number): string {
  let first = codePoint;
  while (DIGIT.test(String.fromCodePoint(first - 1))) first--;
  return String((codePoint - first) % 10);
}
