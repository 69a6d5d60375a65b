import { wordSet } from '../../../../../util/words.ts';
import { followsEscape, isAsciiLetter, isDigit } from '../boundaries.ts';

const REACH = 64;
const MOST_WORDS = 7;
const FOREIGN_LETTER = /[\p{L}\p{M}]/u;
/** What may stand between a label and its value, or between two words of a label. */
const GAP = /[\s:=#.()[/\\"'’`*_|<>+°№：＝（）「–—-]/;
const ASCII_GAP = Uint8Array.from({ length: 0x80 }, (_, code) => Number(GAP.test(String.fromCharCode(code))));
const [LINE_FEED, COLON] = [0x0a, 0x3a];

/** Words that leave a label in force, as in "phone number is" or "numéro de téléphone". */
const FILLERS = wordSet(`
  number numbers num no nr n nº is was are s my his her their our your the a at on to me us him them via href
  card code id home work office main direct primary new
  nummer ist lautet unter mich uns sie numéro numero número de du est le au moi nous es el al è il é o op mij
  pod номер по`);

/**
 * The words before a value, nearest first and in lower case. They end at the start of the line or clause. Names
 * such as `homePhone` and `home_phone` are two words, and digits are passed over.
 */
export function wordsBefore(text: string, index: number): string[] {
  const words: string[] = [];
  const limit = Math.max(0, index - REACH);
  let at = index;
  while (at > limit && words.length < MOST_WORDS) {
    const code = text.charCodeAt(at - 1);
    if (code === LINE_FEED || followsEscape(text, at)) {
      at -= code === LINE_FEED ? 1 : 2;
      // A label that ends in a colon may have its value on the next line.
      if (words.length > 0 || !endsInColon(text, at)) break;
    } else if (isLetter(code)) {
      const start = startOfWord(text, at, limit);
      words.push(text.slice(start, at).toLowerCase());
      at = start;
    } else if (isDigit(code)) {
      // Another number stands between, so a label further back is that one's.
      if (words.length === 0 && !isLetter(text.charCodeAt(at - 2))) words.push('');
      at--;
    } else if (code < 0x80 ? ASCII_GAP[code] === 1 : GAP.test(text.charAt(at - 1))) {
      at--;
    } else {
      break;
    }
  }
  return words;
}

/** How many of the words are nearer to the value than the first that could be its label. */
export function fillerCount(words: readonly string[]): number {
  const label = words.findIndex((word) => !FILLERS.has(word));
  return label < 0 ? words.length : label;
}

function endsInColon(text: string, end: number): boolean {
  return text.charCodeAt(text.charAt(end - 1) === '\r' ? end - 2 : end - 1) === COLON;
}

function isLetter(code: number): boolean {
  if (code < 0x80) return isAsciiLetter(code);
  return FOREIGN_LETTER.test(String.fromCharCode(code));
}

function startOfWord(text: string, end: number, limit: number): number {
  let start = end - 1;
  while (start > limit && isLetter(text.charCodeAt(start - 1)) && !followsEscape(text, start)) {
    const isHump = isCapital(text.charCodeAt(start)) && !isCapital(text.charCodeAt(start - 1));
    // One letter is no word, as in `iPhone`.
    if (isHump && isLetter(text.charCodeAt(start - 2))) break;
    start--;
  }
  return start;
}

function isCapital(code: number): boolean {
  return code >= 0x41 && code <= 0x5a;
}
