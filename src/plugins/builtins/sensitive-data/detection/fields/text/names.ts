import { matchAt } from '../../../../shared/sticky.ts';
import { isDigit } from '../../boundaries.ts';
import { canHoldData } from '../field.ts';
import { LONGEST_NAME, mayEndLabel, senseOf } from '../sense.ts';

export interface Name {
  text: string;
  /** With its opening quote or emphasis. */
  start: number;
  isQuoted: boolean;
}

const IN_WORD = 1;
const AFTER_NAME = 2;
const SPACE = 0x20;
const SLASH = 0x2f;
const EQUALS = 0x3d;
const BACKSLASH = 0x5c;
const CLASSES = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  if (/[\w.-]/.test(character)) return IN_WORD;
  return /[ \t"'`\\*[\]?]/.test(character) ? AFTER_NAME : 0;
});
/** Assignments are often aligned. */
const LONGEST_GAP = 40;

/**
 * What is known of recent words, by two hashes of each. Code and JSON have a separator every few characters, and
 * cutting out each word to look it up would cost more than the rest of a scan.
 */
const SLOTS = 1 << 14;
/** A slot has the first hash, and then the second with the verdict in its low bits, so a look-up reads one place. */
const slots = new Int32Array(2 * SLOTS);
const VERDICT_BITS = 2;
const VERDICT_MASK = (1 << VERDICT_BITS) - 1;

const [SAYS_NOTHING, ENDS_LABEL, IS_NAME] = [0, 1, 2];

function verdictOn(word: string): number {
  if (canHoldData(senseOf(word))) return IS_NAME;
  return mayEndLabel(word) ? ENDS_LABEL : SAYS_NOTHING;
}

/** Whether the word before a separator can be the last of a telling name. */
export function mayFollowName(text: string, separator: number): boolean {
  let at = separator - 1;
  if (at < 0) return false;
  let unit = text.charCodeAt(at);
  if (isOtherUse(unit, text.charCodeAt(separator), text.charCodeAt(separator + 1))) return false;
  const gapStart = Math.max(0, separator - LONGEST_GAP);
  while (at > gapStart && unit < 0x80 && CLASSES[unit] === AFTER_NAME) unit = text.charCodeAt(--at);

  const end = at + 1;
  const limit = Math.max(0, end - LONGEST_NAME);
  let first = 0;
  let second = 0;
  for (; at >= limit; at--) {
    unit = text.charCodeAt(at);
    if (unit < 0x80 && CLASSES[unit] !== IN_WORD) break;
    first = Math.imul(first ^ unit, 0x01000193);
    second = (Math.imul(second, 0x2c9277b5) + unit) | 0;
  }
  // A name after an escape is read once the text is decoded.
  if (at + 1 === end || (unit === BACKSLASH && text[at + 1] === 'n')) return false;

  const slot = 2 * ((first >>> 9) & (SLOTS - 1));
  let entry = slots[slot + 1] ?? 0;
  if (slots[slot] !== first || entry >> VERDICT_BITS !== second >> VERDICT_BITS) {
    entry = (second & ~VERDICT_MASK) | verdictOn(text.slice(at + 1, end));
    slots[slot] = first;
    slots[slot + 1] = entry;
  }
  const verdict = entry & VERDICT_MASK;
  return verdict === IS_NAME || (verdict === ENDS_LABEL && unit === SPACE);
}

/** A comparison, a URL or a time of day. */
function isOtherUse(before: number, separator: number, after: number): boolean {
  if (separator === EQUALS) return after === EQUALS;
  return after === SLASH || (isDigit(before) && isDigit(after));
}

const LETTERS = String.raw`A-Za-z\u00c0-\u1fff\u3040-\ud7ff`;
const WORD = String.raw`[\d_.${LETTERS}-]{0,95}[\d_${LETTERS}]`;
const NOT_IN_ESCAPE = String.raw`(?!(?<=\\)[nrt])`;
const QUOTED = /(?<=(\\{0,15}["'`])([^"'`\\\n]{1,96})(\\{0,15}["'`](?:\*\*|\]|\?)?[ \t]{0,40}))/y;
const VARIABLE = new RegExp(
  String.raw`(?<=()${NOT_IN_ESCAPE}(${WORD})((?:\[\d{0,4}\])?[ \t]{0,40}\??))`,
  'y',
);
/** A label may have several words. */
const LABEL = new RegExp(
  String.raw`(?<=(\*{0,2})${NOT_IN_ESCAPE}((?:[${LETTERS}][${LETTERS}'/]{0,19} ){0,3}${WORD})((?:\*\*|\?)?[ \t]{0,40}))`,
  'y',
);

/** The name before a `:` or a `=`. */
export function nameBefore(text: string, separator: number): Name | undefined {
  const quoted = matchAt(QUOTED, text, separator);
  const match = quoted ?? matchAt(text[separator] === '=' ? VARIABLE : LABEL, text, separator);
  if (!match) return undefined;
  const [, opening = '', name = '', closing = ''] = match;
  const start = separator - closing.length - name.length - opening.length;
  return { text: name, start, isQuoted: quoted !== null };
}
