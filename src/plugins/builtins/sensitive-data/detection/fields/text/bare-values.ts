import type { Span } from '../../../../shared/spans.ts';
import { endOfMatch, matchesAt } from '../../../../shared/sticky.ts';
import { isGeneratedPassword } from '../../secrets/generated.ts';
import type { Syntax } from '../kinds.ts';
import { isWordList } from '../secret-values.ts';
import { indented, lineAround, previousLine, trimmed } from './lines.ts';
import { linesBelow, quotedAt } from './literals.ts';
import type { Name } from './names.ts';

export interface Value extends Span {
  syntax: Syntax;
}

/** Where a value without quotes stands. */
export interface Position {
  name: Name;
  separator: number;
  start: number;
}

const WORD_IN_LINE = /(?:[^\s"'`\\,;&<>|)\]}]|[)\]}&](?=[A-Za-z\d!@#$%^*]{2})(?![\w.-]{1,40}=)){1,4096}/y;
/** A quote or an escaped break ends the JSON string or the line that the setting lies in. */
const WHOLE_WORD =
  /(?:[^\s"'`\\;<]|<(?!\/\w{1,20}>)|;(?![A-Za-z ]{3,30}=)|["'`](?=\w)|\\(?![\\"nrt\s])){1,4096}/y;
const PHRASE =
  /(?:[^\r\n\t"\\,;|<>{}[\]=: ]|:(?=\d\d)| (?![ #]|[-–—] |\(?[\w-]{1,30}[:=])|,(?= (?![\w -]{1,30}[:=]))){1,200}/y;
const NUMBER = /-?\d{1,40}(?=\s{0,80}[,}\]]|\\+n)/y;
const END_OF_SETTING = /[ \t]{0,80}(?:$|[\r\n]|\\{1,16}[rn]|\\{0,15}"(?:[,}\]]|$))|[ \t]{1,80}[#;]/y;
const BEFORE_SETTING = /(?<=[?&;]|\b(?:export|set|ENV|ARG|-e|-env|-set|from-literal)[ =]["']?)/y;
const STARTS_STRING = /(?<=(?:^|[:[,] ?)\\{0,15}")/y;
const CAPITALS = /^[A-Z][A-Z\d_]*$/;
const LOOKS_LIKE_CODE =
  /^[A-Za-z][a-z]*(?:[A-Z][a-z]+)+$|^[A-Za-z]*_[A-Za-z_]*$|^[A-Za-z_]\w*\.[A-Za-z_]|^[*&!@~]?[\w$.]*[([{<]|^[*&!]/;

/** Up to the end of the line, or of the JSON string that the line lies in. */
const ANY_SYMBOLS =
  /(?!\\{0,15}["'`])(?:(?!\\{0,15}"(?:[,}\]]|:[\s\d"\\[{]|\s{1,80}[,}\]]|$)|\\{1,16}[rn])\S){10,128}/y;
const HOLDS_MORE_THAN_VALUE = /[;,&][A-Za-z_]{3,30}=|^[\w.$+/=-]+["'`)\]},;]+$|^\[["'\\]/;
const WORDS = /[a-z]{1,12}(?: [a-z\d]{1,12}){2,7}|[a-z\d]{4}(?: [a-z\d]{4}){3,7}/y;

/** A password that fills the rest of a setting's line, and whose symbols or spaces would end any other value. */
export function passwordInLineAt(text: string, { name, separator, start }: Position): Value | undefined {
  if (name.isQuoted) return undefined;
  const wordsEnd = endOfMatch(WORDS, text, start);
  const end = wordsEnd ?? endOfMatch(ANY_SYMBOLS, text, start);
  if (end === undefined || !isAtEndOfLine(text, end)) return undefined;
  const value = text.slice(start, end);
  if (wordsEnd === undefined) {
    if (HOLDS_MORE_THAN_VALUE.test(value) || !isGeneratedPassword(value)) return undefined;
  } else {
    // Three words after a colon or a space are more often a remark.
    const isRemark = start > separator + 1 && value.split(' ').length < 4;
    if (isRemark || !isWordList(value)) return undefined;
  }
  return columnOf(text, name) === undefined ? undefined : { start, end, syntax: 'literal' };
}

/** In YAML, a value may stand alone in the line below its key. */
export function secretBelow(text: string, { name, separator, start }: Position): Value | undefined {
  if (text[separator] !== ':' || name.text.includes(' ')) return undefined;
  const [line, further] = linesBelow(text, start).take(2);
  if (!line || further || line.startsItem || columnOf(text, name) === undefined) return undefined;
  const quoted = quotedAt(text, line.content);
  if (quoted) return isAtEndOfLine(text, quoted.after) ? { ...quoted, syntax: 'literal' } : undefined;
  const end = endOfMatch(WHOLE_WORD, text, line.content);
  if (end === undefined || !isAtEndOfLine(text, end) || /[:,;]/.test(text.charAt(end - 1))) return undefined;
  const syntax = isGeneratedPassword(text.slice(line.content, end)) ? 'literal' : 'bare';
  return { start: line.content, end, syntax };
}

/** Most secrets have no spaces. How its line is written tells a setting from code. */
export function bareSecretAt(text: string, position: Position): Value | undefined {
  const { name, separator, start } = position;
  const end = endOfMatch(WORD_IN_LINE, text, start);
  if (end === undefined) return undefined;
  if (name.isQuoted) return { start, end, syntax: 'bare' };

  const isTight = text[separator] === '=' && start === separator + 1 && text[separator - 1] !== ' ';
  const wholeEnd = endOfMatch(WHOLE_WORD, text, start) ?? end;
  const endsLine = !/[,;]/.test(text.charAt(wholeEnd - 1)) && isAtEndOfLine(text, wholeEnd);
  const column = endsLine ? columnOf(text, name) : undefined;

  if (isTight && isVariable(text, name)) {
    return { start, end: column === undefined ? end : wholeEnd, syntax: 'env' };
  }
  if (column === undefined) return { start, end: text[end - 1] === '.' ? end - 1 : end, syntax: 'bare' };
  if (isTight && column <= 1) return { start, end: wholeEnd, syntax: 'env' };
  const word = text.slice(start, wholeEnd);
  const isSetting = (text[separator] === ':' || column <= 1) && !LOOKS_LIKE_CODE.test(word);
  if (isSetting && !continuesCode(text, name)) return { start, end: wholeEnd, syntax: 'literal' };
  return { start, end: /[)\]}]$/.test(word) ? end : wholeEnd, syntax: 'bare' };
}

/** Personal data runs to the end of its line, or to the next field. */
export function barePhraseAt(text: string, { name, separator, start }: Position): Value | undefined {
  const isTight = text[separator] === '=' && start === separator + 1;
  const end =
    endOfMatch(NUMBER, text, start) ??
    endOfMatch(isTight && columnOf(text, name) === undefined ? WORD_IN_LINE : PHRASE, text, start);
  if (end === undefined) return undefined;
  const span = trimmed(text, { start, end });
  const value = text.slice(span.start, span.end);
  // A full stop or a bracket at the end belongs to the sentence around the field.
  if (/[^.]{4}\.$|^[^(]*\)$/.test(value)) span.end--;
  return { ...span, syntax: 'bare' };
}

function isAtEndOfLine(text: string, at: number): boolean {
  return matchesAt(END_OF_SETTING, text, at);
}

/** Of an environment, a command line, a query or a connection string. */
function isVariable(text: string, { text: name, start }: Name): boolean {
  return CAPITALS.test(name) || name.startsWith('-') || matchesAt(BEFORE_SETTING, text, start);
}

/** How far a name is indented. Undefined if other text comes before it in its line. */
function columnOf(text: string, { start }: Name): number | undefined {
  const line = indented(text, lineAround(text, start, 320));
  if (line.content >= start) return line.column;
  if (/^(?:export|#|\/\/) $/.test(text.slice(line.content, start))) return line.column;
  return !matchesAt(STARTS_STRING, text, start) ? undefined : 0;
}

/** As the last member of an object does, which has no comma to give it away. */
function continuesCode(text: string, { start }: Name): boolean {
  const above = previousLine(text, lineAround(text, start, 320));
  return above !== undefined && /[,{(;]/.test(text.charAt(above.end - 1));
}
