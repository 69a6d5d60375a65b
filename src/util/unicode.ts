const MARKS = /\p{M}/gu;

/** Without accents, and with styled or wide letters made plain. */
export function withPlainLetters(text: string): string {
  // Normalizing sorts each run of marks, which takes quadratic time, so they go first.
  return text.replaceAll(MARKS, '').normalize('NFKD').replaceAll(MARKS, '');
}
