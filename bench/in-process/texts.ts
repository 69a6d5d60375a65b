import { exfilConfig } from '../../src/plugins/builtins/encoded-exfil-detection/config.ts';
import { ExfilScanner } from '../../src/plugins/builtins/encoded-exfil-detection/scanner.ts';
import { KINDS, payloads, type Kind } from '../shared/payloads.ts';

export interface Shape {
  label: string;
  inputs: (bytes: number) => unknown[];
}

const exfil = new ExfilScanner(exfilConfig.parse({}));

/** In long code some name passes for base64, here and in the published plugin. A timed run needs one verdict. */
function allowed(kind: Kind, bytes: number): string[] {
  const texts = payloads(kind, bytes);
  return kind === 'code' ? texts.filter((text) => exfil.scan(text).length === 0) : texts;
}

/** Each kind of text as one string, and JSON also as the maps and lists that it stands for. */
export const SHAPES: Shape[] = [
  ...KINDS.map((kind) => ({ label: kind, inputs: (bytes: number) => allowed(kind, bytes) })),
  {
    label: 'JSON, parsed',
    inputs: (bytes: number) => payloads('JSON', bytes).map((text) => JSON.parse(text)),
  },
];

const HIDDEN = Buffer.from('password=blue-otter-42').toString('base64');

/** A text that is its start and then its unit, over and over. */
function repeated(label: string, start: string, unit: string): Shape {
  const text = (bytes: number) => start + unit.repeat(bytes / Buffer.byteLength(unit));
  return { label, inputs: (bytes) => JSON.parse(JSON.stringify([text(bytes)])) };
}

/** The slowest texts that we know for each scanner: nothing but findings, and nothing but near misses. */
export const WORST: Record<string, Shape[]> = {
  secrets_detection: [
    repeated('Only keys', '', `AKIA${'A1'.repeat(8)} `),
    repeated('Labels with no key', '', 'awssecret: '),
    repeated('Key headers', '', '-----BEGIN PRIVATE KEY-----'),
  ],
  pii_filter: [
    repeated('Only addresses', '', 'a@b.cc '),
    repeated('Only card numbers', '', '4111 1111 1111 1111, '),
    repeated('Spaced digits', '', '1 '),
    repeated('Near IBANs', '', 'AB12 3456 '),
    repeated('Labels with no id', '', 'passport. '),
    repeated('Foreign phone numbers', '', `${'\u0665'.repeat(10)} `),
    repeated('Foreign digits', '', '\u0665 '),
  ],
  encoded_exfil_detection: [
    repeated('Only encoded secrets', '', `${HIDDEN} `),
    repeated('Only ids', '', 'f81d4fae-7dec-11d0-a765-00a0c91e6bf6 '),
    repeated('One long binary segment', '', 'q83v/+7d'),
    repeated('One long segment', '', 'cGFzc3dvcmQ9'),
    repeated('Backslashes', '["', '\\'),
    repeated('Escapes in escapes', '["\\', 'u005c'),
  ],
};
