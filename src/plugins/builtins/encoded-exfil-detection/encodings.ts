import { Alphabet } from '../shared/sieve/runs.ts';
import { NO_SPANS, type Span } from '../shared/spans.ts';
import type { EncodingName } from './config.ts';

export interface Encoding {
  name: EncodingName;
  /** The segments in a stretch of `ANY_ENCODING`. */
  find: (stretch: string) => readonly Span[];
  /** Undefined if the segment is not valid in this encoding. */
  decode: (segment: string) => Buffer | undefined;
}

/** Every segment lies within one run of these, of at least `SHORTEST_SEGMENT` characters. */
export const ANY_ENCODING = new Alphabet(/[\w+/=%\\-]/);
export const SHORTEST_SEGMENT = 16;

/** In the order that settles ties. */
export const ENCODINGS: readonly Encoding[] = [
  { name: 'base64', find: wholeRuns(/[A-Za-z0-9+/]/, SHORTEST_SEGMENT, 2), decode: fromBase64 },
  { name: 'base64url', find: wholeRuns(/[\w-]/, SHORTEST_SEGMENT, 2), decode: fromBase64 },
  { name: 'hex', find: wholeRuns(/[0-9a-fA-F]/, 24, 0), decode: fromHex },
  escapedBytes('percent_encoding', '%'),
  escapedBytes('escaped_hex', '\\x'),
];

/** Finds maximal runs of an alphabet. A run whose padding is followed by more of it is a `name=value`. */
function wholeRuns(letter: RegExp, least: number, mostPadding: number): Encoding['find'] {
  const alphabet = new Alphabet(letter);
  return (stretch) => {
    const segments: Span[] = [];
    for (const run of alphabet.runsIn(stretch, least)) {
      let { end } = run;
      while (end < run.end + mostPadding && stretch.startsWith('=', end)) end++;
      if (end === run.end || !letter.test(stretch.charAt(end))) segments.push({ start: run.start, end });
    }
    return segments;
  };
}

/** Eight or more bytes, each written as a prefix and two hex digits. */
function escapedBytes(name: EncodingName, prefix: string): Encoding {
  const byte = `(?:${prefix.replace('\\', '\\\\')}[0-9a-fA-F][0-9a-fA-F])`;
  const pattern = new RegExp(`${byte}{8}${byte}*`, 'g');
  const find = (stretch: string): Span[] =>
    Array.from(stretch.matchAll(pattern), ({ index, 0: match }) => ({
      start: index,
      end: index + match.length,
    }));
  return {
    name,
    // One character is found many times faster than two.
    find: (stretch) => (stretch.includes(prefix.slice(-1)) ? find(stretch) : NO_SPANS),
    decode: (segment) => fromHex(segment.replaceAll(prefix, '')),
  };
}

/** By how many characters the last group has: those that it can end in, which leave no bits over. */
const LAST_CHARACTERS = [undefined, '', 'AQgw', 'AEIMQUYcgkosw048'];

/** Node's decoder takes both alphabets, and anything else too. Only what an encoder could have written counts. */
function fromBase64(segment: string): Buffer | undefined {
  const padding = segment.indexOf('=');
  const length = padding === -1 ? segment.length : padding;
  if (segment.length > Math.ceil(length / 4) * 4) return undefined;
  if (LAST_CHARACTERS[length % 4]?.includes(segment.charAt(length - 1)) === false) return undefined;
  return Buffer.from(segment, 'base64');
}

function fromHex(digits: string): Buffer | undefined {
  return digits.length % 2 === 0 ? Buffer.from(digits, 'hex') : undefined;
}
