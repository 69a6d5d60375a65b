import type { Span } from '../shared/spans.ts';

export const PRIVATE_KEY_HEADER = /-----BEGIN (?:[A-Z0-9]{1,16} ){0,2}PRIVATE KEY(?: BLOCK)?-----/;

const NEXT_MARKER = new RegExp(PRIVATE_KEY_HEADER.source.replace('BEGIN', '(BEGIN|END)'), 'g');
const KEY_MATERIAL = /[A-Za-z0-9+/]{40}/;
/** The lines of a key in one JSON string, and its closing quote. In source code a `+` or a line break would follow. */
const REST_IN_JSON = /^\\+[rn][^"\n]*"\s*(?:\\+[rn]\s*)?[,:}\]]/;

/**
 * The whole key that a header opens. One that was cut short runs to the next header, or to the end of the text or of
 * the JSON string that holds its lines.
 */
export function wholeKey(text: string, header: Span): Span {
  NEXT_MARKER.lastIndex = header.end;
  const marker = NEXT_MARKER.exec(text);
  if (marker?.[1] === 'END') return { start: header.start, end: NEXT_MARKER.lastIndex };

  const rest = text.slice(header.end, marker?.index);
  const [inJson = ''] = REST_IN_JSON.exec(rest) ?? [];
  const length = KEY_MATERIAL.test(inJson) ? inJson.search(/(?<!\\)\\*"/) : rest.length;
  return { start: header.start, end: header.end + length };
}

/** The start of a text, if the text before it ends inside a key and this one goes on as a key does. */
export function restOfKey(before: string, text: string): Span[] {
  const last = before.lastIndexOf('-----BEGIN ');
  if (last === -1) return [];
  const opened = before.slice(last);
  const joined = opened + text;
  const header = PRIVATE_KEY_HEADER.exec(joined);
  if (header?.index !== 0) return [];
  const end = wholeKey(joined, { start: 0, end: header[0].length }).end - opened.length;
  const isKey = joined.endsWith('-----', opened.length + end) || KEY_MATERIAL.test(text.slice(0, end));
  return end > 0 && isKey ? [{ start: 0, end }] : [];
}

export function opensKeyMaterial(text: string, header: Span): boolean {
  return KEY_MATERIAL.test(text.slice(header.end, wholeKey(text, header).end));
}
