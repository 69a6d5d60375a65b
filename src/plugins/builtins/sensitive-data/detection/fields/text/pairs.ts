import type { Detector, Sink } from '../../../../shared/detectors.ts';
import type { Span } from '../../../../shared/spans.ts';
import { endOfMatch, matchAt, matchesAt } from '../../../../shared/sticky.ts';
import { canHoldData, kindOfField } from '../field.ts';
import { FIELD_KINDS, typeOfField, type Syntax } from '../kinds.ts';
import { isChosenFreely } from '../secret-values.ts';
import { senseOf, senseOfItem, type Sense } from '../sense.ts';
import { kindOfSense } from '../values.ts';
import {
  barePhraseAt,
  bareSecretAt,
  passwordInLineAt,
  secretBelow,
  type Position,
  type Value,
} from './bare-values.ts';
import { afterSpace } from './lines.ts';
import { blockBelow, linesBelow, opensBlock, plainValue, quotedAt } from './literals.ts';
import { mayFollowName, nameBefore, type Name } from './names.ts';
import { recordAt } from './records.ts';

/** Not a comparison, a path of Rust or C++, or a URL. In an environment, a value may start with `>` or `~`. */
const SEPARATOR =
  /(?:(?<=[A-Z])=(?=[>~][^\s"'\\/$]\S{8})|:{1,2}=|=>|:-(?=\w)|=(?![=~])|:(?![:/]))(?:\*\*(?= ))?[ \t]{0,40}(?:(?:!!\w{1,10}|&[\w-]{1,40}) (?!=))?/y;
/** What may lie between a name and its string in code: a type, a wrapper, or a look-up with a fallback. */
const BEFORE_STRING =
  /(?:&?(?:'static )?[A-Za-z][\w.<>[\]| ]{0,30} ?= ?|\[\]byte\(|(?:new String|String::from|Secret(?:Str)?|Buffer\.from|Some)\(|[\w.]{1,60}(?:[[(][\\"'\w]{3,90}[\])])? (?:\|\||\?\?|or) )(?=b?\\{0,15}["'`])/y;
/** What follows most telling names in code: a map, a constant, a call, or a variable that ends its line. */
const NO_DATA =
  /::(?!=)|(?::=?|=) ?(?:(?<![A-Z]=)\{|(?:true|false|null|nil|None|True|False|undefined)\s|(?<= )(?:[a-z_$][A-Za-z_$.]{2,60}\((?![\\"'\w]{3,90}\) )|[a-z_$][A-Za-z_$.]{0,14}[,;)]\s))/y;
const JOINED_TO_MORE = / ?(?:\+|%|\.(?:join|format|concat)\b)|\w/y;
/** The text after a match is read later, in the decoded text, where its lines can be told apart. */
const AFTER_ESCAPED_BREAK = /(?<=\\n(?:[ +-]|\\{1,8}t){0,80})/y;
const LONG_WORD = 256;
const MOST_ITEMS = 256;

/** `name: value`, `name = value` and their like, in any format or language. */
export const PAIR_DETECTOR: Detector<string> = {
  type: 'field',
  clue: /[:=]/,
  find(text, at, cursor, sink) {
    return (mayFollowName(text, at) ? readPair(text, at, sink) : undefined) ?? cursor;
  },
};

/** Returns the end of a long word, so that each separator inside it does not read the rest again. */
function readPair(text: string, separator: number, sink: Sink): number | undefined {
  if (matchesAt(NO_DATA, text, separator)) return undefined;
  const name = nameBefore(text, separator);
  const sense = name && senseOf(name.text);
  // The detectors of headers know their schemes and their cookies.
  if (!name || !canHoldData(sense) || sense === 'cookie') return undefined;
  const start = endOfMatch(SEPARATOR, text, separator);
  if (start === undefined || isInCondition(text, name)) return undefined;
  // In `https://x-access-token:…@host` the name is a user's, and the detector of URLs knows where its password ends.
  if (text[separator] === ':' && text.endsWith('://', name.start)) return undefined;

  if (matchesAt(AFTER_ESCAPED_BREAK, text, name.start)) return undefined;

  const pair = new Pair(text, name, sink);
  const position = { name, separator, start };
  const password = isChosenFreely(sense) ? passwordInLineAt(text, position) : undefined;
  if (password && pair.offer(sense, [password], password.syntax)) return undefined;

  const mayWrap = text[separator - 1] === ' ' && text[separator] === '=';
  const quoted = quotedAt(
    text,
    endOfMatch(BEFORE_STRING, text, start) ?? (mayWrap ? afterSpace(text, start) : start),
  );
  if (quoted) {
    const isWhole = !matchesAt(JOINED_TO_MORE, text, quoted.after);
    if (isWhole && !closesString(text, name, quoted)) pair.offer(sense, [quoted], 'literal');
  } else if (opensBlock(text, start)) {
    pair.offer(sense, blockBelow(text, start), 'literal');
  } else if (text[start] === '[' || text[start] === '\n' || text[start] === '\r') {
    for (const item of itemsAt(text, start)) pair.offer(senseOfItem(sense), [item], item.syntax);
    const below = text[start] !== '[' && isSecret(sense) ? secretBelow(text, position) : undefined;
    if (below) pair.offer(sense, [below], below.syntax);
  } else {
    const value = bareValueAt(text, sense, position);
    if (value) pair.offer(sense, [value], value.syntax);
    if (value && value.end - start > LONG_WORD) return value.end;
  }
  return undefined;
}

class Pair {
  readonly #text: string;
  readonly #name: Name;
  readonly #sink: Sink;

  constructor(text: string, name: Name, sink: Sink) {
    this.#text = text;
    this.#name = name;
    this.#sink = sink;
  }

  /** Reports the lines of a value, if it fits the name, and says whether it did. */
  offer(sense: Sense, lines: readonly Span[], syntax: Syntax): boolean {
    const text = this.#text;
    const value = lines.map((line) => plainValue(text, line)).join('\n');
    if (value === '' || (sense === 'authorization' && value.includes(' '))) return false;
    const { text: name, start } = this.#name;
    const kind = kindOfField({ name, sense, value, syntax, record: () => recordAt(text, start) });
    if (kind) for (const line of lines) this.#sink.add(line.start, line.end, typeOfField(kind));
    return kind !== undefined;
  }
}

function isSecret(sense: Sense): boolean {
  const kind = kindOfSense(sense);
  return kind !== undefined && FIELD_KINDS[kind] === 'secret';
}

function bareValueAt(text: string, sense: Sense, position: Position): Value | undefined {
  if (isSecret(sense)) return bareSecretAt(text, position);
  if (sense !== 'value') return barePhraseAt(text, position);
  // Code assigns to `value` all the time, and no list of pairs is written so.
  if (text[position.separator - 1] === ' ') return undefined;
  const word = bareSecretAt(text, position);
  return word?.syntax === 'bare' && text[word.end] === ' ' && text[position.separator] === ':'
    ? barePhraseAt(text, position)
    : word;
}

/** `hidden ? 'password' : 'text'`, or `case 'password':`. */
function isInCondition(text: string, { start }: Name): boolean {
  return text[start - 1] === ' ' && (text[start - 2] === '?' || text.endsWith('case ', start));
}

/** In `print("Password: ", user, "…")` the quote after the label opens nothing. */
function closesString(text: string, name: Name, { start, end }: Span): boolean {
  if (name.isQuoted) return false;
  // A quote that is never closed must not take in the end of the JSON string around it.
  if (text[name.start - 1] === '"' && /(?<!\\)"\s{0,80}[,:}\]]/.test(text.slice(start, end))) return true;
  return /^(?:[,;)\]}](?:\s|$|["')\]};,])| ?[+%.] | ?\+\w|\r?\n)/.test(
    text.slice(start, Math.min(end, start + 4)),
  );
}

const BARE_ITEM = /[^\s"'[{][^\r\n":]{0,200}(?![^\r\n"])/y;

/** The strings of a list in brackets, or the items of a YAML list. */
function itemsAt(text: string, start: number): Value[] {
  const items: Value[] = [];
  if (text[start] === '[') {
    for (let at = start; at === start || text[at] === ',';) {
      const item = quotedAt(text, afterSpace(text, at + 1));
      if (!item || items.length === MOST_ITEMS) break;
      items.push({ ...item, syntax: 'literal' });
      at = item.after;
    }
    return items;
  }
  for (const { content, startsItem } of linesBelow(text, start)) {
    if (!startsItem || items.length === MOST_ITEMS) break;
    const quoted = quotedAt(text, content);
    const bare = quoted ? undefined : matchAt(BARE_ITEM, text, content)?.[0].trimEnd();
    if (quoted) items.push({ ...quoted, syntax: 'literal' });
    else if (bare) items.push({ start: content, end: content + bare.length, syntax: 'bare' });
    else break;
  }
  return items;
}
