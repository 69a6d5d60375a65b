const WORD = /[A-Z]?[a-z]{2,20}/g;
const UNPRONOUNCEABLE = /^[^aeiouy]*$|[^aeiouy]{5}|[jqxz].*[jqxz]/i;
const SEPARATORS = /[^A-Za-z\d]/g;
const SAMPLE_LENGTH = 200;
/** Random letters and digits seldom come to half of this. */
const LEAST_SHARE_OF_WORDS = 0.8;

/** Whether a value reads as an identifier, a path or a phrase, and so was not drawn at random. */
export function isMadeOfWords(value: string): boolean {
  const sample = value.slice(0, SAMPLE_LENGTH);
  let inWords = 0;
  for (const word of sample.match(WORD) ?? []) {
    if (!UNPRONOUNCEABLE.test(word)) inWords += word.length;
  }
  return inWords >= LEAST_SHARE_OF_WORDS * sample.replace(SEPARATORS, '').length;
}
