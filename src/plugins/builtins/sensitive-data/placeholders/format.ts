import { crc32 } from 'node:zlib';
import { base32nopad } from '@scure/base';
import type { Span } from '../../shared/spans.ts';
import { KINDS } from '../detection/scanner.ts';

/*
 * A placeholder is MASKED_<KIND>_<base32>_END. Its bytes are:
 *   1  the format (11111, so the first character is 7), a spare bit, "is a secret" and "is sealed"
 *   2  a checksum of its origin's id. It has no key, so it is still understood after the key has changed
 *   n  the body: a keyed hash of the value, or the sealed value
 *   2  a checksum of the kind and of these bytes, which tells an altered placeholder from another upstream's
 */
const FORMAT = 0b1111_1000;
const [IS_SECRET, IS_SEALED] = [0b10, 0b01];
const [HEAD_BYTES, CHECK_BYTES] = [3, 2];

/** The kind of text that looked like a placeholder when it came from the upstream. */
export const LOOK_ALIKE_KIND = 'placeholder';

export interface Placeholder {
  kind: string;
  isSecret: boolean;
  isSealed: boolean;
  originTag: number;
  body: Uint8Array;
}

export function originTagOf(originId: string): number {
  return crc32(originId) & 0xffff;
}

function checksumOf(kind: string, bytes: Buffer): number {
  return crc32(bytes.subarray(0, -CHECK_BYTES), crc32(kind)) & 0xffff;
}

export function writePlaceholder({ kind, isSecret, isSealed, originTag, body }: Placeholder): string {
  const bytes = Buffer.allocUnsafe(HEAD_BYTES + body.length + CHECK_BYTES);
  bytes[0] = FORMAT | (isSecret ? IS_SECRET : 0) | (isSealed ? IS_SEALED : 0);
  bytes.writeUInt16BE(originTag, 1);
  bytes.set(body, HEAD_BYTES);
  bytes.writeUInt16BE(checksumOf(kind, bytes), bytes.length - CHECK_BYTES);
  return `MASKED_${kind.toUpperCase()}_${base32Of(bytes)}_END`;
}

const BASE32_DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';

/** The library's encoder takes longer than the hash of a value does. */
function base32Of(bytes: Uint8Array): string {
  const digits = Buffer.allocUnsafe(Math.ceil((8 * bytes.length) / 5));
  for (let index = 0; index < digits.length; index++) {
    const bit = 5 * index;
    const pair = ((bytes[bit >> 3] ?? 0) << 8) | (bytes[(bit >> 3) + 1] ?? 0);
    digits[index] = BASE32_DIGITS.charCodeAt((pair >> (11 - (bit & 7))) & 31);
  }
  return digits.toString('latin1');
}

const WHOLE = /^MASKED_(\w{1,80})_(7[A-Z2-7]{15}[A-Z2-7]*)_END$/i;

/** Undefined if the text is not a whole, unaltered placeholder. */
export function readPlaceholder(text: string): Placeholder | undefined {
  const [, written, base32] = WHOLE.exec(text) ?? [];
  const bytes = base32 === undefined ? undefined : decoded(base32);
  if (written === undefined || bytes === undefined) return undefined;
  const kind = written.toLowerCase();
  if (bytes.readUInt16BE(bytes.length - CHECK_BYTES) !== checksumOf(kind, bytes)) return undefined;
  const flags = bytes.readUInt8(0);
  return {
    kind,
    isSecret: (flags & IS_SECRET) !== 0,
    isSealed: (flags & IS_SEALED) !== 0,
    originTag: bytes.readUInt16BE(1),
    body: bytes.subarray(HEAD_BYTES, -CHECK_BYTES),
  };
}

function decoded(base32: string): Buffer | undefined {
  try {
    return Buffer.from(base32nopad.decode(base32.toUpperCase()));
  } catch {
    return undefined;
  }
}

const KIND = String.raw`(?:(?!MASKED_)\w){1,80}?`;
const KNOWN_KIND = `(?:${[...KINDS.keys()].join('|').toUpperCase()})`;
const START = /MASKED\\?_/gi;
/** In the order in which they are tried. None fits a name in code, such as `masked_fill` or `MASKED_LM_LOSS_END`. */
const SHAPES = [
  new RegExp(String.raw`MASKED_${KIND}_7[A-Z2-7]{15}[A-Z2-7]*_END`, 'iy'),
  // It is altered.
  new RegExp(String.raw`MASKED_${KNOWN_KIND}(?:_[A-Za-z0-9]+)?_END(?![A-Z])`, 'y'),
  new RegExp(String.raw`MASKED_${KIND}_7[A-Za-z0-9]+_END(?![A-Z])`, 'y'),
  new RegExp(String.raw`MASKED_${KIND}_(?=[A-Z]*\d)[A-Z0-9]{12}[A-Z0-9]*_END`, 'iy'),
  // It is shortened, or has Markdown's escapes.
  new RegExp(String.raw`MASKED_${KNOWN_KIND}_(?:7[A-Z2-7]*)?(?:\.{3}|…|\*{3})(?:[A-Z2-7]*_END)?`, 'y'),
  new RegExp(String.raw`MASKED(?:\\_[A-Z\d]{1,40}){1,8}\\_7[A-Z2-7]{15}[A-Z2-7]*\\_END`, 'iy'),
  // Its end is cut off.
  new RegExp(String.raw`MASKED_${KIND}_7[A-Z2-7]+(?:_EN?D?)?`, 'y'),
  new RegExp(String.raw`MASKED_${KIND}_7[A-Z2-7]{7}[A-Z2-7]*(?:_EN?D?)?`, 'iy'),
];
/** Its start is cut off. A shorter run could be a name in code. */
const TAIL = /(?<![A-Z2-7])(?=[A-Z]*[2-7])[A-Z2-7]{20}[A-Z2-7]*_END\b/g;
const CLUE = /(?<=MASKED)_|_END\b/iy;

/** It goes from `_` to `_`, which is ten times as fast as a search with the pattern. */
export function mayHoldPlaceholder(text: string): boolean {
  if (text.length <= 'MASKED_'.length) return false;
  for (let at = text.indexOf('_'); at !== -1; at = text.indexOf('_', at + 1)) {
    CLUE.lastIndex = at;
    if (CLUE.test(text)) return true;
  }
  return false;
}

/** Where a text holds something that looks like a placeholder: whole, cut or altered. In order, and apart. */
export function findPlaceholders(text: string): Span[] {
  if (!mayHoldPlaceholder(text)) return [];
  const spans: Span[] = [];
  let reached = 0;
  const addTailsBefore = (end: number): void => {
    const between = text.slice(reached, end);
    if (!between.includes('_END')) return;
    for (const { index, 0: tail } of between.matchAll(TAIL)) {
      spans.push({ start: reached + index, end: reached + index + tail.length });
    }
  };

  for (const { index: start } of text.matchAll(START)) {
    const end = start < reached ? undefined : endOfShape(text, start);
    if (end === undefined) continue;
    addTailsBefore(start);
    spans.push({ start, end });
    reached = end;
  }
  addTailsBefore(text.length);
  return spans;
}

function endOfShape(text: string, start: number): number | undefined {
  for (const shape of SHAPES) {
    shape.lastIndex = start;
    if (shape.test(text)) return shape.lastIndex;
  }
  return undefined;
}

/** What can still be told from a placeholder that is cut or altered. */
export function readRemains(text: string): { kind?: string; originTag?: number } {
  const plain = text.replaceAll('\\', '');
  const [, kind, base32 = ''] = /^MASKED_(\w+?)_([A-Z0-9]{12,}|7[A-Z2-7]+|\W)/i.exec(plain) ?? [];
  const head = base32.length < 5 ? undefined : decoded(base32.slice(0, 8).padEnd(8, 'A'));
  return { kind: kind?.toLowerCase(), originTag: head?.readUInt16BE(1) };
}
