const MARKS = /\p{M}/gu;

/** Without accents, and with styled or wide letters made plain. */
export function withPlainLetters(text: string): string {
  return normalized(text, 'NFKD').replaceAll(MARKS, '');
}

/** The two half-width sound marks are letters that become marks. */
const LONG_RUN_OF_MARKS = /[\p{M}\uff9e\uff9f]{30}(?=[\p{M}\uff9e\uff9f])/gu;

/** Like `normalize`, which sorts each run of marks in quadratic time. A joiner breaks up each long run of marks, as in Unicode's stream-safe format. */
export function normalized(text: string, form: 'NFC' | 'NFD' | 'NFKD' = 'NFC'): string {
  return text.replaceAll(LONG_RUN_OF_MARKS, '$&\u034f').normalize(form);
}
