import { SIZES } from '../shared/payloads.ts';
import { duration, printTable, withSpread } from '../shared/report.ts';
import { interleave, summarize } from '../shared/rounds.ts';
import { STANDARD_CHAIN } from '../shared/standard-chain.ts';
import { replyOf, startManager } from './ours.ts';
import { SHAPES, WORST } from './texts.ts';

/** The most microseconds that pass, during some work, before other calls get a turn. */
async function longestHold(work: () => Promise<unknown>): Promise<number> {
  // Not the thread's CPU time, which Linux counts in ticks of up to 4 ms.
  let since = performance.now();
  let longest = 0;
  const note = () => {
    const now = performance.now();
    longest = Math.max(longest, (now - since) * 1000);
    since = now;
  };
  let turn = setImmediate(function again() {
    note();
    turn = setImmediate(again);
  });
  await work();
  clearImmediate(turn);
  note();
  return longest;
}

export async function hold(): Promise<void> {
  const manager = await startManager(STANDARD_CHAIN);
  const rows: string[][] = [];
  for (const { label, inputs } of [...SHAPES, ...Object.values(WORST).flat()]) {
    const reply = replyOf(inputs(SIZES['1 MB'])[0]);
    const read = () => manager.invokeHook('tool_post_invoke', reply);
    const { holds } = await interleave({ holds: () => longestHold(read) }, 5);
    rows.push([label, withSpread(summarize(holds), duration)]);
  }
  printTable(
    'The longest wait of other calls, while the chain reads a result of 1 MB',
    ['Text', 'Wait'],
    rows,
  );
}
