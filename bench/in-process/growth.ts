import assert from 'node:assert/strict';
import { KINDS, payloads, SIZES } from '../shared/payloads.ts';
import { printTable } from '../shared/report.ts';
import { scanJob, SCANNERS } from './against-cpex.ts';
import { ourHook, type Entry } from './ours.ts';
import { race } from './race.ts';

const HIDDEN = Buffer.from('password=blue-otter-42').toString('base64');

/** A text is its start and then its unit, over and over. */
type Hostile = [label: string, start: string, unit: string];

/** The slowest texts that we know for each scanner: nothing but findings, and nothing but near misses. */
const WORST: Record<string, Hostile[]> = {
  secrets_detection: [
    ['Only keys', '', `AKIA${'A1'.repeat(8)} `],
    ['Labels with no key', '', 'awssecret'],
    ['Key headers', '', '-----BEGIN PRIVATE KEY-----'],
  ],
  pii_filter: [
    ['Only addresses', '', 'a@b.cc '],
    ['Only card numbers', '', '4111 1111 1111 1111, '],
    ['Spaced digits', '', '1 '],
    ['Near IBANs', '', 'AB12 3456 '],
    ['Labels with no id', '', 'passport. '],
    ['Foreign digits', '', '\u0665 '],
  ],
  encoded_exfil_detection: [
    ['Only encoded secrets', '', `${HIDDEN} `],
    ['One long segment', '', 'cGFzc3dvcmQ9'],
    ['Backslashes', '["', '\\'],
    ['Escapes in escapes', '["\\', 'u005c'],
  ],
};

function hostile([, start, unit]: Hostile, bytes: number): string[] {
  return [JSON.parse(JSON.stringify(start + unit.repeat(bytes / Buffer.byteLength(unit))))];
}

async function tenfold(plugin: Entry, label: string, inputs: (bytes: number) => string[]): Promise<string[]> {
  const small = await ourHook(scanJob(plugin, inputs(SIZES['100 KB'])));
  const large = await ourHook(scanJob(plugin, inputs(SIZES['1 MB'])));
  assert.equal(
    large.seen[0].blocked,
    small.seen[0].blocked,
    `${label} has another verdict when it is longer.`,
  );
  return [plugin.name, label, ...(await race(small, large, 50))];
}

export async function growth(): Promise<void> {
  const rows: string[][] = [];
  for (const plugin of SCANNERS) {
    for (const kind of KINDS) rows.push(await tenfold(plugin, kind, (bytes) => payloads(kind, bytes)));
    for (const text of WORST[plugin.name])
      rows.push(await tenfold(plugin, text[0], (bytes) => hostile(text, bytes)));
  }
  printTable('A tenfold payload', ['Scanner', 'Text', '100 KB', '1 MB', 'Times as long'], rows);
}
