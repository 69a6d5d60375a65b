import type { Detector } from '../../../../shared/detectors.ts';
import { matchAt } from '../../../../shared/sticky.ts';
import { canHoldData, kindOfField } from '../field.ts';
import { typeOfField } from '../kinds.ts';
import { flatRecord, type FieldRecord } from '../record.ts';
import { senseOf } from '../sense.ts';
import { trimmed } from './lines.ts';
import { plainValue } from './literals.ts';

/** Tried at a closing tag. It captures the opening tag's name and attributes, the text and the end of CDATA. */
const ELEMENT =
  /(?<=<(?:[\w.-]{1,32}:)?([\w.-]{1,64})( [^<>]{0,256})?>(<!\[CDATA\[)?([^<>]{1,2048}?)(\]\]>)?)<\/(?:[\w.-]{1,32}:)?([\w.-]{1,64})>/y;
const NAMING_ATTRIBUTE = / (?:name|key)=\\{0,15}["']([^"'\\]{1,96})/;
/** In a property list. */
const KEY_BEFORE = /(?<=<key>([^<>]{1,96})<\/key>[^<>]{0,120})/y;
const LEAF_BEFORE =
  /(?<=(<(?:\w{1,32}:)?([\w.-]{1,64})(?: [^<>]{0,256})?(?:\/>|>([^<>]{0,256})<\/[\w:.-]{1,96}>)[^<>]{0,120}))/y;
const LEAF_AFTER =
  /[^<>]{0,120}<(?:\w{1,32}:)?([\w.-]{1,64})(?: [^<>]{0,256})?(?:\/>|>([^<>]{0,256})<\/[\w:.-]{1,96}>)/y;
const PARENT = /(?<=<(?:\w{1,32}:)?([\w.-]{1,64})( [^<>]{0,256})?>[^<>]{0,120})/y;
/** These name a control or a link, and hold its caption. */
const HTML_TAGS = /^(?:a|button|label|option|span|div|td|th|p|li|h\d|param|typeparam|code|var)$/;
const MOST_SIBLINGS = 12;

/** The text of an XML element, which its tag or an attribute names. */
export const ELEMENT_DETECTOR: Detector<string> = {
  type: 'field',
  clue: /<\/[A-Za-z][\w:.-]/,
  find(text, at, cursor, sink) {
    const match = matchAt(ELEMENT, text, at);
    if (!match) return cursor;
    const [closing, tag = '', attributes = '', opensData = '', content = '', closesData = '', closed] = match;
    if (closed !== tag || HTML_TAGS.test(tag)) return cursor;
    const end = at - closesData.length;
    const start = end - content.length;
    const opening = text.lastIndexOf('<', start - opensData.length - 1);

    const given = NAMING_ATTRIBUTE.exec(attributes) ?? matchAt(KEY_BEFORE, text, opening);
    const name = given?.[1] ?? tag;
    const sense = senseOf(name);
    const span = trimmed(text, { start, end });
    if (!canHoldData(sense) || span.start === span.end) return cursor;
    const record = (): FieldRecord => siblingsOf(text, opening, at + closing.length);
    const kind = kindOfField({ name, sense, value: plainValue(text, span), syntax: 'literal', record });
    if (kind) sink.add(span.start, span.end, typeOfField(kind));
    return cursor;
  },
};

function siblingsOf(text: string, start: number, end: number): FieldRecord {
  const members: [string, string][] = [];
  for (let at = end; members.length < MOST_SIBLINGS;) {
    const [leaf, name = '', value = ''] = matchAt(LEAF_AFTER, text, at) ?? [];
    if (leaf === undefined) break;
    members.push([name, value]);
    at += leaf.length;
  }
  let first = start;
  for (let count = 0; count < MOST_SIBLINGS; count++) {
    const [, leaf, name = '', value = ''] = matchAt(LEAF_BEFORE, text, first) ?? [];
    if (leaf === undefined) break;
    members.push([name, value]);
    first -= leaf.length;
  }
  const [, parent, attributes = ''] = matchAt(PARENT, text, first) ?? [];
  const given = NAMING_ATTRIBUTE.exec(attributes)?.[1];
  return flatRecord(members, given !== undefined && senseOf(given) ? given : parent);
}
