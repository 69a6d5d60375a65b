import { isUtf8 } from 'node:buffer';
import type { Span } from '../shared/spans.ts';
import type { ExfilConfig } from './config.ts';

const SENSITIVE_KEYWORDS = [
  'password',
  'passwd',
  'secret',
  'token',
  'api_key',
  'apikey',
  'authorization',
  'bearer',
  'cookie',
  'session',
  'private key',
  'ssh-rsa',
];
const EGRESS_HINTS = [
  'curl',
  'wget',
  'http://',
  'https://',
  'upload',
  'webhook',
  'beacon',
  'dns',
  'exfil',
  'pastebin',
  'socket',
  'send',
];
const CONTEXT_BYTES = 80;
/** Longer than any digest, id or ordinary path. */
const LONGEST_IDENTIFIER = 256;

export interface Assessment {
  score: number;
  entropy: number;
  printableRatio: number;
  decodedLength: number;
  reasons: string[];
}

export interface Segment {
  /** The whole text that it is a span of. */
  text: string;
  span: Span;
  bytes: Buffer;
  /** The bytes as UTF-8. */
  decoded: string;
}

/** Returns a function that scores a segment by its decoded bytes. Undefined means that it is spared, or scores less. */
export function assessor(
  config: ExfilConfig,
): (segment: Segment, threshold: number) => Assessment | undefined {
  const holdsKeyword = anyOf([...SENSITIVE_KEYWORDS, ...config.extra_sensitive_keywords]);
  const holdsHint = anyOf([...EGRESS_HINTS, ...config.extra_egress_hints]);

  return ({ text, span, bytes, decoded }, threshold) => {
    const length = span.end - span.start;
    const sensitive = holdsKeyword(decoded);
    if (config.precise && !sensitive && length <= LONGEST_IDENTIFIER && !isUtf8(bytes)) return undefined;

    const printableRatio = printableShare(bytes);
    const reasons = ['decodable'];
    if (printableRatio >= config.min_printable_ratio) reasons.push('printable_payload');
    if (sensitive) reasons.push('sensitive_keywords');
    if (holdsHint(nearbyText(text, span))) reasons.push('egress_context');
    if (length >= 2 * config.min_encoded_length) reasons.push('long_segment');

    // A keyword is worth two points, and every other reason one.
    const bonus = sensitive ? 1 : 0;
    // Entropy costs the most to work out, and most ids fall short even with its point.
    if (reasons.length + bonus + 1 < threshold) return undefined;
    const entropy = entropyOf(bytes);
    if (entropy >= config.min_entropy) reasons.splice(1, 0, 'high_entropy');

    const score = reasons.length + bonus;
    return score < threshold
      ? undefined
      : { score, entropy, printableRatio, decodedLength: bytes.length, reasons };
  };
}

/** Whether a text, in lower case, holds any of the words. */
export function anyOf(words: string[]): (text: string) => boolean {
  const source = words.map((word) => word.toLowerCase().replace(/[^\w\s]/g, '\\$&')).join('|');
  const inLowerCase = new RegExp(source);
  const inAnyCase = new RegExp(source, 'i');
  const isAscii = Buffer.byteLength(source) === source.length;
  // Lowering a text is slow outside Latin-1, and only two such letters become ASCII ones.
  return (text) =>
    isAscii && !text.includes('\u0130') && !text.includes('\u212a')
      ? inAnyCase.test(text)
      : inLowerCase.test(text.toLowerCase());
}

function nearbyText(text: string, { start, end }: Span): string {
  const from = Math.max(0, start - CONTEXT_BYTES);
  const whole = text.slice(from, end + CONTEXT_BYTES);
  if (Buffer.byteLength(whole) === whole.length) return whole;

  const before = Buffer.from(text.slice(from, start)).subarray(-CONTEXT_BYTES);
  const after = Buffer.from(text.slice(end, end + CONTEXT_BYTES)).subarray(0, CONTEXT_BYTES);
  return before.toString() + text.slice(start, end) + after.toString();
}

const counts = new Uint32Array(256);

function entropyOf(bytes: Buffer): number {
  counts.fill(0);
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    counts[byte] = (counts[byte] ?? 0) + 1;
  }

  let entropy = 0;
  for (let byte = 0; byte < counts.length; byte++) {
    const count = counts[byte];
    if (!count) continue;
    const share = count / bytes.length;
    entropy -= share * Math.log2(share);
  }
  return entropy;
}

/** 1 for each printable byte. On random bytes a table is several times faster than comparisons. */
const PRINTABLE = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(/[ -~\t\n\r]/.test(String.fromCharCode(byte))),
);

function printableShare(bytes: Buffer): number {
  let printable = 0;
  for (let at = 0; at < bytes.length; at++) printable += PRINTABLE[bytes[at] ?? 0] ?? 0;
  return printable / bytes.length;
}
