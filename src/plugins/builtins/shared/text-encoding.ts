import { isUtf8 } from 'node:buffer';

/** A text that was given as bytes. */
export interface DecodedText {
  /** It keeps a byte order mark. */
  text: string;
  /** Gives the same bytes again, wherever the text is unchanged. */
  encode(edited: string): Buffer;
}

/** The control characters that neither a text file nor a terminal's log has. */
const BINARY_CONTROL = /[^\x07-\r\x1a\x1b -\uffff]/; // oxlint-disable-line no-control-regex
/** These can be all ASCII, but count their bytes, so an edit would break them. */
const BINARY_SIGNATURE = /^(?:%PDF-|!<arch>\n)/;
const SAMPLE_BYTES = 4096;
const LEAST_ASCII_UNITS = 4;
/** European languages stay below this share of letters outside ASCII. Compressed data has half. */
const MOST_LATIN1_SHARE = 0.25;

/** The text in bytes whose type does not tell. Undefined for binary data. */
export function sniffText(bytes: Buffer): DecodedText | undefined {
  const wide = utf16Text(bytes);
  if (wide) return isReadable(wide.text) ? wide : undefined;
  if (!isReadable(bytes.toString('latin1', 0, SAMPLE_BYTES))) return undefined;

  const isUnicode = isUtf8(bytes);
  if (!isUnicode && shareOutsideAscii(bytes.subarray(0, SAMPLE_BYTES)) > MOST_LATIN1_SHARE) return undefined;
  const narrow = narrowText(bytes, isUnicode);
  return isReadable(narrow.text) ? narrow : undefined;
}

/** The text in bytes that are said to be text. A declared charset is too often wrong to go by. */
export function decodeText(bytes: Buffer): DecodedText {
  return utf16Text(bytes) ?? narrowText(bytes, isUtf8(bytes));
}

/** Undefined unless the bytes have a byte order mark, or the zeros of ASCII characters in UTF-16. */
export function utf16Text(bytes: Buffer): DecodedText | undefined {
  const order = byteOrderOf(bytes);
  if (order === undefined) return undefined;
  const swapped = (units: Buffer): Buffer => (order === 'big' ? Buffer.from(units).swap16() : units);
  // A file that was cut short may end in half a unit.
  const length = bytes.length - (bytes.length % 2);
  return {
    text: swapped(bytes.subarray(0, length)).toString('utf16le'),
    encode: (edited) => Buffer.concat([swapped(Buffer.from(edited, 'utf16le')), bytes.subarray(length)]),
  };
}

function byteOrderOf(bytes: Buffer): 'little' | 'big' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'little';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'big';
  if (!bytes.includes(0)) return undefined;

  // Text of single bytes with a few zeros in it must not pass for UTF-16, in which it would read as Chinese.
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  let little = 0;
  let big = 0;
  for (let at = 0; at + 1 < sample.length; at += 2) {
    if (sample[at + 1] === 0 && sample[at] !== 0) little++;
    if (sample[at] === 0 && sample[at + 1] !== 0) big++;
  }
  const [most, fewest] = little > big ? [little, big] : [big, little];
  if (most < LEAST_ASCII_UNITS || most < 4 * fewest || !hasAsciiWord(sample)) return undefined;
  return little > big ? 'little' : 'big';
}

function hasAsciiWord(sample: Buffer): boolean {
  return /(?:[ -~]\0){4}|(?:\0[ -~]){4}/.test(sample.toString('latin1'));
}

function narrowText(bytes: Buffer, isUnicode: boolean): DecodedText {
  const encoding = isUnicode ? 'utf8' : 'latin1';
  return { text: bytes.toString(encoding), encode: (edited) => Buffer.from(edited, encoding) };
}

function isReadable(text: string): boolean {
  return !BINARY_CONTROL.test(text) && !BINARY_SIGNATURE.test(text) && text.isWellFormed();
}

function shareOutsideAscii(bytes: Buffer): number {
  return bytes.reduce((count, byte) => count + (byte >> 7), 0) / bytes.length;
}
