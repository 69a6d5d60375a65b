import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';

const BASE62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const BASE58 = BASE62.replace(/[0IOl]/g, '');

function numberIn(alphabet: string, digits: string): bigint {
  let number = 0n;
  for (const digit of digits) number = number * BigInt(alphabet.length) + BigInt(alphabet.indexOf(digit));
  return number;
}

/** GitHub's and npm's tokens end in six base62 digits: the CRC-32 of what is between them and the prefix. */
export function endsInCrc32(body: string): boolean {
  return numberIn(BASE62, body.slice(-6)) === BigInt(crc32(body.slice(0, -6)));
}

function sha256(bytes: Buffer): Buffer {
  return createHash('sha256').update(bytes).digest();
}

/** Bitcoin's keys end in four bytes of their double SHA-256. No key starts with a zero byte. */
export function isBase58Check(digits: string): boolean {
  const hex = numberIn(BASE58, digits).toString(16);
  const bytes = Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, 'hex');
  return sha256(sha256(bytes.subarray(0, -4)))
    .subarray(0, 4)
    .equals(bytes.subarray(-4));
}
