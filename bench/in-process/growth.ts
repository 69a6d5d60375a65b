import assert from 'node:assert/strict';
import { SIZES } from '../shared/payloads.ts';
import { printTable } from '../shared/report.ts';
import { scanJob, SCANNERS } from './against-cpex.ts';
import { ourHook, type Entry } from './ours.ts';
import { race } from './race.ts';
import { SHAPES, WORST, type Shape } from './texts.ts';

async function tenfold(plugin: Entry, { label, inputs }: Shape): Promise<string[]> {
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
    for (const shape of [...SHAPES, ...WORST[plugin.name]]) rows.push(await tenfold(plugin, shape));
  }
  printTable('A tenfold payload', ['Scanner', 'Text', '100 KB', '1 MB', 'Times as long'], rows);
}
