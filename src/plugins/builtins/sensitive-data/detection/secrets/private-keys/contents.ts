/*
 * What decoded base64 shows of itself. The patterns read bytes as hex with a space before each byte, so that they
 * match only whole bytes.
 */

const SEQUENCE = ' 30(?: [0-7].| 81 ..| 82 .. ..)';
const KEY_START = new RegExp(
  [
    // PKCS #1, DSA and PKCS #8: a version, and then a long number or an algorithm.
    `^${SEQUENCE} 02 01 0[01] (?:02 (?:4.|8[12])|30 .. 06|30 82 .. .. 06)`,
    // SEC 1: version 1 and the scalar.
    `^${SEQUENCE} 02 01 01 04 (?:1c|20|30|41|42)`,
    // Encrypted PKCS #8: the identifier of PBES2.
    `^${SEQUENCE}${SEQUENCE} 06 09 2a 86 48 86 f7 0d 01 05 0d`,
  ].join('|'),
);
const TEXT_OF_KEY = /^(?:openssh-key-v1\0|\s*-{5}BEGIN [A-Z ]*PRIVATE KEY|PuTTY-User-Key-File)/;

/** The header of one of an RSA key's numbers, at the usual sizes. */
const NUMBER = / 02 (?:81 (?:80|81 00|c0|c1 00)|82 01 (?:00|01 00|80|81 00)|82 02 (?:00|01 00))/;
/** The public exponent, and then a number: only a private key has one there. */
const PRIVATE_EXPONENT = / 02 03 01 00 01 02 (?:4.|8[12])/;
/** Identifiers of names, extensions and algorithms, and the frame of a public modulus. */
const CERTIFICATE = / 06 03 55 (?:04|1d)| 06 0. 2a 86 48| 06 08 2b 06 01| 30 82 0. 0a 02 82| 02 03 01 00 01/;
const PRINTABLE_STRETCH = /[ -~]{20}|\0{6}/;
const FILE_SIGNATURE = /^(?: 89 50 4e 47| ff d8 ff| 47 49 46 38| 1f 8b 08| 50 4b 03 04| 30 82 .. .. 30)/;

function spelt(bytes: Buffer): string {
  return bytes.toString('hex').replace(/../g, ' $&');
}

/** The first base64 characters of the starts below. Most runs are turned away by it, undecoded. */
const MAY_START_KEY = /^(?:M[C-I]|b3Bl|LS0t|Ci0t|UHVU)/;

/** Whether base64 starts as a private key does, or as a whole key file that was encoded again. */
export function startsPrivateKey(base64: string): boolean {
  if (!MAY_START_KEY.test(base64)) return false;
  const bytes = Buffer.from(base64.slice(0, 64), 'base64');
  return KEY_START.test(spelt(bytes)) || TEXT_OF_KEY.test(bytes.toString('latin1'));
}

export type Contents = 'private_key' | 'random' | 'other';

/** What lines of 64 characters from somewhere in a body hold. */
export function contentsOf(base64: string): Contents {
  const bytes = Buffer.from(base64, 'base64');
  const hex = spelt(bytes);
  if (PRIVATE_EXPONENT.test(hex)) return 'private_key';
  if (CERTIFICATE.test(hex) || FILE_SIGNATURE.test(hex)) return 'other';
  if (PRINTABLE_STRETCH.test(bytes.toString('latin1')) || !isSpreadEvenly(bytes)) return 'other';
  return NUMBER.test(hex) ? 'private_key' : 'random';
}

/** Half of all random bytes have their high bit set. In text, code and tables few have. */
export function isSpreadEvenly(bytes: Buffer): boolean {
  const high = bytes.reduce((count, byte) => count + (byte >> 7), 0);
  return high > bytes.length / 4;
}
