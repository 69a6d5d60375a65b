import { lettersInWords, looksRandom } from './randomness.ts';

const PRINTABLE = /^[!-~]{10,128}$/;
/** Any but those of names, paths and base64. */
const SYMBOL = /[^\w./:=+-]/;
const CHARACTER_CLASSES = [/[a-z]/, /[A-Z]/, /\d/];
const VARIABLE = /^[$%@&*][\w.]+%?$/;
const MOST_IN_WORDS = 0.45;

/** A random password seldom has balanced brackets. */
const WELL_FORMED = [
  // A reference or a template
  /\$\{\w.*\}|\$\(\w.*\)|\{\{.*\}\}|#\{\w.*\}|%\(\w+\)|\{\w+\}.*\{\w*\}|%[sdv].*%[sdv]|\$[A-Z_]{3,}\b|\.{3}|\*{3}/,
  // A call, an index or a type, or anything in brackets
  /^[*&!@$]?(?:[A-Za-z_][\w$.:>?-]*)?(?:\(.*\)|\[.*\]|\{.*\}|<.*>)(?:\.\w+)?[,;]?$/,
  // A regular expression, or an escape of a terminal
  /a-z|A-Z|0-9|\(\?[=:!]|\\[dws][+*{]|\\(?:x[\da-f]{2}|u[\da-f]{4}|033)/,
  // A hash or a URL
  /^\$\w{1,13}\$.{20}|:\/\//,
];

/** Whether a value is a generator's password with symbols. By chance, parts of one look like code or a template. */
export function isGeneratedPassword(value: string): boolean {
  if (!PRINTABLE.test(value) || !SYMBOL.test(value) || new Set(value).size < 9) return false;
  if (CHARACTER_CLASSES.filter((each) => each.test(value)).length < 2) return false;
  if (WELL_FORMED.some((form) => form.test(value))) return false;
  if (VARIABLE.test(value)) return /[a-z]/.test(value) && /[A-Z]/.test(value) && looksRandom(value);
  return lettersInWords(value) < MOST_IN_WORDS * value.length;
}
