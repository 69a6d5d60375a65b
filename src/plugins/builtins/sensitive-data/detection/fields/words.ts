import { normalized } from '../../../../../util/unicode.ts';

const WORD = /\p{Lu}+(?!\p{Ll})|\p{Lu}?[\p{Ll}\p{Lo}\p{Lm}\p{M}]+/gu;
const ASCII_WORD = /[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g;
const FOREIGN = /[\u0080-\uffff]/;
const ACCENT = /[\u0300-\u036f]/g;

/** The words of a name in snake, camel, kebab or title case: in lower case, without accents and numbers. */
export function wordsOf(name: string): string[] {
  const words = FOREIGN.test(name)
    ? normalized(name, 'NFKD').replace(ACCENT, '').match(WORD)
    : name.match(ASCII_WORD);
  return words?.map((word) => word.toLowerCase()) ?? [];
}

/** Reads a list that white space separates. The words of a phrase are written without spaces between them. */
export function wordSet(list: string): ReadonlySet<string> {
  return new Set(wordsOf(list));
}

/** `words` without those at its end that are in `endings`. The first word always stays. */
export function withoutEndings(words: readonly string[], endings: ReadonlySet<string>): readonly string[] {
  return words.slice(0, Math.max(1, words.findLastIndex((word) => !endings.has(word)) + 1));
}
