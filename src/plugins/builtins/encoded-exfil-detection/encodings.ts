import { matchesOf, type Finder } from '../shared/detectors.ts';
import type { EncodingName } from './config.ts';

export interface Encoding {
  name: EncodingName;
  find: Finder;
  /** Undefined if the segment is not valid in this encoding. */
  decode(segment: string): Buffer | undefined;
}

/** True of any text that holds a segment in one of the encodings. */
export const MAY_HOLD_SEGMENT = /[\w+/-]{16}|%[0-9a-fA-F]{2}%|\\x/;

/** In the order that settles ties. */
export const ENCODINGS: readonly Encoding[] = [
  { name: 'base64', find: wholeRuns('A-Za-z0-9+/', 16, '={0,2}'), decode: fromBase64 },
  {
    name: 'base64url',
    find: wholeRuns('\\w-', 16, '={0,2}'),
    decode: (segment) => fromBase64(segment.replaceAll('-', '+').replaceAll('_', '/')),
  },
  { name: 'hex', find: wholeRuns('0-9a-fA-F', 24, ''), decode: fromHex },
  {
    name: 'percent_encoding',
    find: matchesOf(/(?:%[0-9a-fA-F][0-9a-fA-F]){8}(?:%[0-9a-fA-F][0-9a-fA-F])*/),
    decode: (segment) => fromHex(segment.replaceAll('%', '')),
  },
  {
    name: 'escaped_hex',
    find: matchesOf(/(?:\\x[0-9a-fA-F][0-9a-fA-F]){8}(?:\\x[0-9a-fA-F][0-9a-fA-F])*/),
    decode: (segment) => fromHex(segment.replaceAll('\\x', '')),
  },
];

/** Finds maximal runs of an alphabet. A run whose padding is followed by more of it is a `name=value`. */
function wholeRuns(alphabet: string, minLength: number, padding: string): Finder {
  const letter = `[${alphabet}]`;
  const runs = matchesOf(new RegExp(`${letter}{${minLength}}${letter}*${padding}`));
  const continues = new RegExp(letter);
  return (text) => runs(text).filter(({ end }) => !continues.test(text.charAt(end)));
}

/** Node's decoder accepts anything, so only a segment that survives the round trip counts. */
function fromBase64(segment: string): Buffer | undefined {
  const padded = segment.padEnd(Math.ceil(segment.length / 4) * 4, '=');
  const bytes = Buffer.from(padded, 'base64');
  return bytes.toString('base64') === padded ? bytes : undefined;
}

function fromHex(digits: string): Buffer | undefined {
  return digits.length % 2 === 0 ? Buffer.from(digits, 'hex') : undefined;
}
