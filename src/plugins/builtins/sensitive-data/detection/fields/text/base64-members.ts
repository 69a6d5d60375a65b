import type { Detector } from '../../../../shared/detectors.ts';
import { matchAt } from '../../../../shared/sticky.ts';
import { isStoredSecret } from '../field.ts';
import { typeOfField } from '../kinds.ts';
import { indented, lineAround } from './lines.ts';

const VALUE =
  /(?<=: (?:\\{0,15}["'])?)[A-Za-z\d+/]{6,8192}={0,2}(?=(?:\\{0,15}["'])?(?:[ \t]{0,8}(?:$|[\r\n])| {1,8}#)|\\{0,15}"[,}\]])/y;
const KEY = /^([\w./-]{1,253}): (?:\\{0,15}["'])?$/;
/** APIs put base64 of text in ids and cursors. */
const HARMLESS_KEY =
  /(?:^|[_.-])id$|cursor|(?:page|next|sync).?token|^(?:continue|after|before|etag)$|hash|digest|checksum/i;
/** A name or a number can be base64 of text by chance. */
const WORDS_OR_HEX = /^(?:[A-Z]?[a-z]{2,40}(?![a-z])\/?)+[A-Z]{0,5}\d*$|^[A-Z\d]+$|^[a-z\d/]+$/;
const PRINTABLE = /^[ -~][ -~\t\r\n]*$/;
const PUBLIC_TEXT = /^(?:-----BEGIN (?:CERTIFICATE|(?:RSA )?PUBLIC KEY)|ssh-|<)/;
const SHORTEST_UNPADDED = 12;

/** A line of a Kubernetes Secret's `data`, which a diff or `tail` shows without its `kind`. */
export const BASE64_MEMBER_DETECTOR: Detector<string> = {
  type: 'field',
  // The characters that base64 of printable ASCII can have at each place.
  clue: /[: \\][ "'][I-Za-f][C-HS-Xi-nyz0-3][ABEFIJMNQRUVYZcdghklopstwx014589][A-Za-z\d+/][CDI-Za-f][C-HS-Xgi-nwyz0-3AQ]/,
  find(text, at, cursor, sink) {
    const start = at + 2;
    const value = matchAt(VALUE, text, start)?.[0];
    if (value === undefined || !encodesSecret(value)) return cursor;
    const { content, column } = indented(text, lineAround(text, start, 512));
    const key = KEY.exec(text.slice(content, start))?.[1];
    if (column >= 2 && key !== undefined && !HARMLESS_KEY.test(key))
      sink.add(start, start + value.length, typeOfField('secret'));
    return start + value.length;
  },
};

function encodesSecret(value: string): boolean {
  if (!value.endsWith('=') && (value.length < SHORTEST_UNPADDED || WORDS_OR_HEX.test(value))) return false;
  const bytes = Buffer.from(value, 'base64');
  const plain = bytes.toString('latin1');
  if (bytes.toString('base64') !== value || !PRINTABLE.test(plain)) return false;
  return !PUBLIC_TEXT.test(plain) && isStoredSecret(plain.trim());
}
