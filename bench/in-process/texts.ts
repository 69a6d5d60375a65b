import { KINDS, payloads } from '../shared/payloads.ts';

export interface Shape {
  label: string;
  inputs: (bytes: number) => unknown[];
}

/** Each kind of text as one string, and JSON also as the maps and lists that it stands for. */
export const SHAPES: Shape[] = [
  ...KINDS.map((kind) => ({ label: kind, inputs: (bytes: number) => payloads(kind, bytes) })),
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
    repeated('Foreign digits', '', '\u0665 '),
  ],
  encoded_exfil_detection: [
    repeated('Only encoded secrets', '', `${HIDDEN} `),
    repeated('One long segment', '', 'cGFzc3dvcmQ9'),
    repeated('Backslashes', '["', '\\'),
    repeated('Escapes in escapes', '["\\', 'u005c'),
  ],
};
