import type { Detector, Sink } from '../../../../shared/detectors.ts';
import { isStandIn } from '../stand-ins.ts';

const PRIVATE_MEMBERS = 'd|p|q|dp|dq|qi|k|priv';
const MEMBER = new RegExp(
  String.raw`(?<![\w-])(?:${PRIVATE_MEMBERS})\\{0,15}["']?: ?\\{0,15}["']?([\w-]{22}[\w-]*={0,2})`,
  'g',
);
const KEY_TYPE = /kty\\{0,15}["']?: ?\\{0,15}["']?(?:RSA|EC|OKP|oct|AKP)/y;
/** More than the members of an 8192-bit key take. */
const REACH = 8192;

/** A JSON Web Key is a flat object, so the braces around `kty` bound it. */
function findMembers(text: string, at: number, cursor: number, sink: Sink): number {
  KEY_TYPE.lastIndex = at;
  if (!KEY_TYPE.test(text)) return cursor;
  let start = at;
  let end = at;
  while (start > Math.max(cursor, at - REACH) && text[start - 1] !== '{') start--;
  while (end < text.length && text[end] !== '}' && (end < at + REACH || text[end] !== '\n')) end++;

  for (const { 0: member, 1: value = '', index } of text.slice(start, end).matchAll(MEMBER)) {
    const valueEnd = start + index + member.length;
    if (!isStandIn(value)) sink.add(valueEnd - value.length, valueEnd);
  }
  return end;
}

export const JWK_DETECTOR: Detector<string> = {
  type: 'private_key',
  clue: /kty["'\\:]/,
  find: findMembers,
  // A map's `kty` is out of sight here, so the value must look like 32 or more random bytes.
  byKey: {
    key: new RegExp(`^(?:${PRIVATE_MEMBERS})`),
    value: /^(?=.{0,42}[a-z][A-Z])(?=.{0,42}[A-Z]{2})[\w-]{43}[\w-]*$/,
  },
};
