import { isJsonObject, rawNumber } from '../util/json.ts';

const MAX_JSON_DEPTH = 256;

/** Its message never quotes the text, which may be a payload. */
export class JsonError extends Error {}

/** `keepLast` is safe only if the parsed value is passed on, and never the text. */
export type RepeatedKeys = 'refuse' | 'keepLast';

const BACKSLASH = 0x5c;
const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?/y;
/** Most numbers are of this kind, which `JSON.stringify` is known to write back alike. */
const SMALL_INTEGER = /(?:0|-?[1-9]\d{0,14})(?![\d.eE])/y;

/** Like `JSON.parse`, but a number that `JSON.stringify` would write otherwise is kept as a raw number. */
export function parseJson(text: string, repeatedKeys: RepeatedKeys): unknown {
  const { members, hasInexactNumber } = survey(text);
  let value: unknown;
  try {
    value = hasInexactNumber ? JSON.parse(text, keepSpelling) : JSON.parse(text);
  } catch {
    throw new JsonError('The text is not valid JSON.');
  }
  if (repeatedKeys === 'refuse' && countMembers(value) !== members) {
    throw new JsonError('A JSON object repeats a key. Send each key once.');
  }
  return value;
}

/** One pass over the text outside its strings. It need not be valid JSON. */
function survey(text: string): { members: number; hasInexactNumber: boolean } {
  let members = 0;
  let depth = 0;
  let hasInexactNumber = false;

  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '"') at = endOfString(text, at);
    else if (character === ':') members++;
    else if (character === '}' || character === ']') depth--;
    else if (character === '{' || character === '[') depth++;
    else if (character === '-' || (character >= '0' && character <= '9')) {
      SMALL_INTEGER.lastIndex = at;
      if (SMALL_INTEGER.test(text)) {
        at = SMALL_INTEGER.lastIndex - 1;
        continue;
      }
      NUMBER.lastIndex = at;
      const spelling = NUMBER.exec(text)?.[0] ?? character;
      hasInexactNumber ||= String(Number(spelling)) !== spelling;
      at += spelling.length - 1;
    }
    if (depth > MAX_JSON_DEPTH)
      throw new JsonError(`The JSON is nested deeper than ${MAX_JSON_DEPTH} levels.`);
  }
  return { members, hasInexactNumber };
}

function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end !== -1; end = text.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(end - backslashes - 1) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return end;
  }
  return text.length;
}

function keepSpelling(_key: string, value: unknown, context?: { source?: string }): unknown {
  const source = typeof value === 'number' ? context?.source : undefined;
  return source === undefined || source === String(value) ? value : rawNumber(source);
}

function countMembers(value: unknown): number {
  const isMap = isJsonObject(value);
  if (!isMap && !Array.isArray(value)) return 0;
  const children: unknown[] = Array.isArray(value) ? value : Object.values(value);
  let count = isMap ? children.length : 0;
  for (const child of children) if (typeof child === 'object') count += countMembers(child);
  return count;
}
