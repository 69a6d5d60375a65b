import { matchesAt } from './sticky.ts';

/** `start` and `end` mark the edges of a document. The span of a string or key is what lies between its quotes. */
export type TokenKind = 'start' | 'end' | 'key' | 'string' | 'number' | 'none';

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const OPEN_LIST = 0x5b;
const OPEN_MAP = 0x7b;
/** A closing bracket is this far from its opening one in ASCII. */
const TO_CLOSING = 2;
const IN_LIST = -1;

/** What may open a document. Most brackets in prose and code do not. */
const OPENING = /\{(?=\s*")|\[(?=\s*[-\d"[{tfn])|(?<!\\)"/g;
const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
/** As in a log's timestamp, or the label of a link. */
const NUMBER_IN_BRACKETS = /\[[\d.]+\]/y;
const HOLDS_ESCAPED_JSON = /[[{](?:\s|\\+[nrt])*\\+"|^\[[-\d]/;
const STARTS_LINE = /(?<=(?:^|\n)[ \t]{0,80})/y;
const ENDS_LINE = /[ \t\r]*(?:\n|$)/y;

/**
 * Reads the JSON documents in a text, which may have anything else between them. A document that is cut short or
 * goes wrong counts up to there. It takes linear time, and allocates nothing for a token.
 */
export class JsonTokens {
  kind: TokenKind = 'none';
  start = 0;
  end = 0;
  /** For a key: where its map starts. */
  map = 0;

  readonly #text: string;
  #at = 0;
  /** For each open map its start, and for each open list `IN_LIST`. */
  readonly #open: number[] = [];
  #expected: 'opening' | 'key' | 'value' | 'separator' | 'loneString' | 'end' = 'opening';

  constructor(text: string) {
    this.#text = text;
  }

  /** Moves on by a token. Its kind is `none` for punctuation and other text. False at the end of the text. */
  next(): boolean {
    if (this.#expected === 'opening') return this.#findOpening();
    if (this.#expected === 'loneString') {
      this.#expected = 'end';
      this.#set('string', this.start + 1, this.#at - 1);
    } else if (this.#expected === 'end' || !this.#readInDocument()) {
      this.#open.length = 0;
      this.#expected = 'opening';
      this.#set('end', this.#at, this.#at);
    }
    return true;
  }

  #findOpening(): boolean {
    const text = this.#text;
    OPENING.lastIndex = this.#at;
    if (!OPENING.test(text)) {
      this.#at = text.length;
      return false;
    }
    const start = OPENING.lastIndex - 1;
    this.#at = start + 1;
    this.#set('none', start, start);

    if (text.charCodeAt(start) === QUOTE) {
      const end = endOfString(text, start);
      if (end === -1) return true;
      if (!fillsLine(text, start, end) && !HOLDS_ESCAPED_JSON.test(text.slice(start + 1, end))) return true;
      this.#at = end;
      this.#expected = 'loneString';
    } else {
      const isLabel = matchesAt(NUMBER_IN_BRACKETS, text, start);
      if (isLabel && !fillsLine(text, start, NUMBER_IN_BRACKETS.lastIndex)) return true;
      this.#at = start;
      this.#expected = 'value';
    }
    this.kind = 'start';
    return true;
  }

  /** False if what comes next is not JSON. */
  #readInDocument(): boolean {
    const text = this.#text;
    const at = skipSpace(text, this.#at);
    const unit = text.charCodeAt(at);
    const container = this.#open.at(-1) ?? IN_LIST;

    if (unit === (container === IN_LIST ? OPEN_LIST : OPEN_MAP) + TO_CLOSING) {
      this.#open.pop();
      return this.#pass(at, this.#open.length === 0 ? 'end' : 'separator');
    }
    if (this.#expected === 'separator') {
      return unit === COMMA && this.#pass(at, container === IN_LIST ? 'value' : 'key');
    }
    if (this.#expected === 'key') return unit === QUOTE && this.#readKey(at, container);
    if (unit !== OPEN_LIST && unit !== OPEN_MAP) return this.#readScalar(at, unit);
    this.#open.push(unit === OPEN_MAP ? at : IN_LIST);
    return this.#pass(at, unit === OPEN_MAP ? 'key' : 'value');
  }

  #readKey(start: number, map: number): boolean {
    const end = endOfString(this.#text, start);
    if (end === -1) return false;
    const colon = skipSpace(this.#text, end);
    if (this.#text.charCodeAt(colon) !== COLON) return false;
    this.#pass(colon, 'value');
    this.#set('key', start + 1, end - 1);
    this.map = map;
    return true;
  }

  #readScalar(start: number, first: number): boolean {
    const text = this.#text;
    let end = -1;
    if (first === QUOTE) end = endOfString(text, start);
    else if (matchesAt(SCALAR, text, start)) end = SCALAR.lastIndex;
    if (end === -1 || !endsValue(text.charCodeAt(skipSpace(text, end)))) return false;

    this.#pass(end - 1, 'separator');
    if (first === QUOTE) this.#set('string', start + 1, end - 1);
    else if (first < COLON) this.#set('number', start, end);
    return true;
  }

  #pass(last: number, expected: 'key' | 'value' | 'separator' | 'end'): true {
    this.#at = last + 1;
    this.#expected = expected;
    this.#set('none', last, last);
    return true;
  }

  #set(kind: TokenKind, start: number, end: number): void {
    this.kind = kind;
    this.start = start;
    this.end = end;
  }
}

/** The place after the closing quote, or -1 if the line has none. */
function endOfString(text: string, opening: number): number {
  for (let at = opening + 1; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit === QUOTE) return at + 1;
    if (unit === BACKSLASH) at++;
    else if (unit === 0x0a) break;
  }
  return -1;
}

function skipSpace(text: string, from: number): number {
  let at = from;
  while (at < text.length && text.charCodeAt(at) <= 0x20) at++;
  return at;
}

function endsValue(unit: number): boolean {
  return unit === COMMA || unit === OPEN_LIST + TO_CLOSING || unit === OPEN_MAP + TO_CLOSING;
}

function fillsLine(text: string, start: number, end: number): boolean {
  return matchesAt(ENDS_LINE, text, end) && matchesAt(STARTS_LINE, text, start);
}
