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

/** Returns a function that scores a segment of a text by its decoded bytes. Undefined means it is spared. */
export function assessor(
  config: ExfilConfig,
): (text: string, span: Span, bytes: Buffer) => Assessment | undefined {
  const keywords = [...SENSITIVE_KEYWORDS, ...config.extra_sensitive_keywords].map((word) =>
    word.toLowerCase(),
  );
  const hints = [...EGRESS_HINTS, ...config.extra_egress_hints].map((word) => word.toLowerCase());

  return (text, span, bytes) => {
    const length = span.end - span.start;
    const { entropy, printableRatio } = statisticsOf(bytes);
    const printable = printableRatio >= config.min_printable_ratio;
    const sensitive = holdsAny(bytes.toString(), keywords);
    if (config.precise && !sensitive && length <= LONGEST_IDENTIFIER && !isUtf8(bytes)) return undefined;

    const reasons = ['decodable'];
    if (entropy >= config.min_entropy) reasons.push('high_entropy');
    if (printable) reasons.push('printable_payload');
    if (sensitive) reasons.push('sensitive_keywords');
    if (holdsAny(surroundings(text, span), hints)) reasons.push('egress_context');
    if (length >= 2 * config.min_encoded_length) reasons.push('long_segment');

    // A keyword is worth two points, and every other reason one.
    const score = reasons.length + (sensitive ? 1 : 0);
    return { score, entropy, printableRatio, decodedLength: bytes.length, reasons };
  };
}

function holdsAny(text: string, words: string[]): boolean {
  const lower = text.toLowerCase();
  return words.some((word) => lower.includes(word));
}

function surroundings(text: string, { start, end }: Span): string {
  const before = Buffer.from(text.slice(Math.max(0, start - CONTEXT_BYTES), start)).subarray(-CONTEXT_BYTES);
  const after = Buffer.from(text.slice(end, end + CONTEXT_BYTES)).subarray(0, CONTEXT_BYTES);
  return before.toString() + text.slice(start, end) + after.toString();
}

const counts = new Uint32Array(256);

function statisticsOf(bytes: Buffer): { entropy: number; printableRatio: number } {
  counts.fill(0);
  for (const byte of bytes) counts[byte] = (counts[byte] ?? 0) + 1;

  let entropy = 0;
  let printable = 0;
  for (let byte = 0; byte < counts.length; byte++) {
    const count = counts[byte];
    if (!count) continue;
    const share = count / bytes.length;
    entropy -= share * Math.log2(share);
    if (isPrintable(byte)) printable += count;
  }
  return { entropy, printableRatio: printable / bytes.length };
}

function isPrintable(byte: number): boolean {
  return (byte >= 0x20 && byte <= 0x7e) || byte === 0x09 || byte === 0x0a || byte === 0x0d;
}
