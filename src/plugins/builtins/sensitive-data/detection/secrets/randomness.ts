const PIECE = /[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+/g;
const VOWEL = /[aeiouy]/i;
const UNSPEAKABLE =
  /[^aeiouy]{5}|[aeiou]{4}|q[^ul]|[jvz][^aeiouy]|[^aeiouynrbd][jz]|[^aeiouyn]x|^[^aeiouy]{4}/i;
const SHORT_WORD =
  /^(?:id|to|of|in|on|is|by|or|my|db|no|at|tls|ssl|jwt|xml|sql|https?|html|pkcs|cfg|ctx|str)$/i;
/** This much of a value is enough to judge it. */
const SAMPLE_LENGTH = 128;

/** Whether a value looks made by a generator, and not of words as an identifier or a file name is. */
export function looksRandom(value: string): boolean {
  const sample = value.slice(0, SAMPLE_LENGTH);
  if (new Set(sample).size < 6) return false;
  let inWords = 0;
  let outside = 0;
  for (const piece of sample.match(PIECE) ?? []) {
    if (isWord(piece)) inWords += piece.length;
    else outside += piece.length;
  }
  return outside >= 14 ? outside > 0.5 * inWords : outside > Math.max(5, inWords);
}

/** How many of a value's characters are part of a word. */
export function lettersInWords(value: string): number {
  return (value.match(PIECE) ?? []).filter(isWord).join('').length;
}

function isWord(piece: string): boolean {
  return SHORT_WORD.test(piece) || (piece.length >= 3 && VOWEL.test(piece) && !UNSPEAKABLE.test(piece));
}
