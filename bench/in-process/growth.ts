import assert from 'node:assert/strict';
import { SIZES } from '../shared/payloads.ts';
import { printTable } from '../shared/report.ts';
import { STANDARD_CHAIN } from '../shared/standard-chain.ts';
import { scanJob, SCANNERS } from './against-cpex.ts';
import { contender, type Contender } from './contender.ts';
import { ourChain, ourHook } from './ours.ts';
import { race } from './race.ts';
import { SHAPES, WORST, type Shape } from './texts.ts';

type Start = (inputs: unknown[]) => Promise<Contender>;

async function tenfold(name: string, start: Start, { label, inputs }: Shape): Promise<string[]> {
  const small = await start(inputs(SIZES['100 KB']));
  const large = await start(inputs(SIZES['1 MB']));
  assert.equal(
    large.seen[0].blocked,
    small.seen[0].blocked,
    `${label} has another verdict when it is longer.`,
  );
  return [name, label, ...(await race(small, large, 50))];
}

/** The least that masking can cost: one new string. */
const copying: Start = (inputs) =>
  contender(
    inputs as string[],
    (text) => [text.slice(1), '#'].join(''),
    (output) => [{ blocked: false, output }],
  );

const chain: Start = (inputs) => ourChain({ type: 'chain', plugins: STANDARD_CHAIN, inputs });

export async function growth(): Promise<void> {
  const rows: string[][] = [];
  for (const plugin of SCANNERS) {
    const start: Start = (inputs) => ourHook(scanJob(plugin, inputs));
    for (const shape of [...SHAPES, ...WORST[plugin.name]])
      rows.push(await tenfold(plugin.name, start, shape));
  }
  for (const shape of SHAPES) rows.push(await tenfold('The standard chain', chain, shape));
  rows.push(await tenfold('A copy, with no scan', copying, SHAPES[0]));
  printTable('A tenfold payload', ['Scanner', 'Text', '100 KB', '1 MB', 'Times as long'], rows);
}
