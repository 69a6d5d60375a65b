import type { Span } from '../../../../shared/spans.ts';
import { matchAt } from '../../../../shared/sticky.ts';
import { flatRecord, type FieldRecord } from '../record.ts';
import { indented, lineAround, nextLine, previousLine, type Indented } from './lines.ts';
import { nameBefore } from './names.ts';

/** A record is read this far to each side of a field. */
const REACH = 1536;
const MOST_LINES = 48;
const MOST_MEMBERS = 96;

const MEMBER =
  /(?:\\{0,15}["']|\*\*)?([\w@\u00c0-\ud7ff][\w.\u00c0-\ud7ff /-]{0,63}?)(?:\\{0,15}["']|\*\*)? {0,40}(?::|=>?)(?:\*\*)?[ \t]{0,40}(?:\\{0,15}["']([^"'\\\n]{0,96})|([^\s"'\\,{[(][^"'\\,}\r\n]{0,95}))?/y;
const INLINE_VALUE = /[:=]>? {0,4}(?:\\{0,15}["']([^"'\\\n]{0,96})|([^\s"'\\,{}[(]{1,96}))?/y;
const OPENING = /(?<=[:=]>? {0,4})/y;
const TAG = /<([\w:.-]{1,64})/y;

/** The record of the field whose name starts at a place: by indentation if it starts a line, or else by brackets. */
export function recordAt(text: string, nameStart: number): FieldRecord {
  const line = indented(text, lineAround(text, nameStart, REACH));
  return line.content >= nameStart ? blockRecord(text, line) : inlineRecord(text, nameStart, line);
}

/** Returns the member's name. */
function addMember(text: string, { content }: Indented, members: Map<string, string>): string | undefined {
  const [, name, quoted, bare] = matchAt(MEMBER, text, content) ?? [];
  if (name !== undefined && !members.has(name)) members.set(name, quoted ?? bare?.trimEnd() ?? '');
  return name;
}

/** The lines above or below one that are not blank, up to the edge of a document. */
function* linesFrom(text: string, from: Span, step: typeof previousLine): Generator<Indented, void> {
  let line = step(text, from);
  for (let count = 0; line && count < MOST_LINES; count++, line = step(text, line)) {
    const each = indented(text, line);
    if (text.startsWith('--', each.content) || Math.abs(line.start - from.start) > 2 * REACH) return;
    if (each.content < each.end) yield each;
  }
}

function blockRecord(text: string, line: Indented): FieldRecord {
  const members = new Map<string, string>();
  // The same name again belongs to another record.
  const own = addMember(text, line, members) ?? '';
  let head: Indented | undefined;
  let isWhole = line.startsItem;
  let { column } = line;
  for (const above of linesFrom(text, line, previousLine)) {
    if (above.column === column && !isWhole) {
      if (addMember(text, above, members) === own) break;
      isWhole = above.startsItem;
    } else if (above.column < column) {
      head = above;
      if (text[above.content] !== '{') break;
      // An item of a list goes by the key of the list.
      head = undefined;
      column = above.column;
      isWhole = true;
    }
  }
  for (const below of linesFrom(text, line, nextLine)) {
    if (below.column < line.column || (below.column === line.column && below.startsItem)) break;
    if (below.column === line.column && addMember(text, below, members) === own) break;
  }
  const name = head && matchAt(MEMBER, text, head.content)?.[1];
  return { members, name, parent: () => head && blockRecord(text, head) };
}

function inlineRecord(text: string, at: number, line: Span): FieldRecord {
  const members = new Map<string, string>();
  let own: string | undefined;
  function add(separator: number): boolean {
    const name = nameBefore(text, separator)?.text;
    if (name === undefined) return true;
    if (name === own) return false;
    own ??= name;
    const [, quoted, bare] = matchAt(INLINE_VALUE, text, separator) ?? [];
    if (!members.has(name)) members.set(name, quoted ?? bare ?? '');
    return members.size < MOST_MEMBERS;
  }
  findEdge(text, at, line.end, add);
  const opening = findEdge(text, at - 1, line.start - 1, add);
  if (opening === undefined) return flatRecord(members);
  if (text[opening] === '<') return flatRecord(members, matchAt(TAG, text, opening)?.[1]);

  const list = matchAt(OPENING, text, opening) ? undefined : findEdge(text, opening - 1, line.start - 1);
  const value = list !== undefined && text[list] === '[' ? list : opening;
  const gap = /[:=]>? {0,4}$/.exec(text.slice(Math.max(0, value - 6), value))?.[0];
  const name = gap === undefined ? undefined : nameBefore(text, value - gap.length);
  return { members, name: name?.text, parent: () => name && recordAt(text, name.start) };
}

/** 1 for an opening bracket, -1 for a closing one. */
const NESTING = Int8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  return Number('{[('.includes(character)) - Number('}])'.includes(character));
});
const COLON = 0x3a;
const LESS = 0x3c;
const EQUALS = 0x3d;
const BACKSLASH = 0x5c;
const SPACE = 0x20;

/** Walks either way to the bracket or the tag that bounds a record, or until `visit` refuses a member's separator. */
function findEdge(
  text: string,
  from: number,
  limit: number,
  visit?: (separator: number) => boolean,
): number | undefined {
  const step = limit > from ? 1 : -1;
  let depth = 0;
  for (let at = from; at !== limit; at += step) {
    const unit = text.charCodeAt(at);
    if (unit >= 0x80) continue;
    if (unit === BACKSLASH && text[at + 1] === 'n' && depth === 0) return undefined;
    depth += step * (NESTING[unit] ?? 0);
    if (depth < 0) return at;
    if (depth > 0) continue;
    if (unit === LESS && startsTag(text, at)) return at;
    if ((unit === COLON || unit === EQUALS) && visit?.(at) === false) return undefined;
  }
  return undefined;
}

/** And not an address in angle brackets, or markup in a string. */
function startsTag(text: string, at: number): boolean {
  return matchAt(TAG, text, at) !== null && text.charCodeAt(TAG.lastIndex) === SPACE;
}
