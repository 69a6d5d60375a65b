import { duration, figure, printTable, withSpread } from '../shared/report.ts';
import { interleave, summarize } from '../shared/rounds.ts';
import type { Upstream } from './contenders.ts';
import { flooder } from './flood.ts';
import { startHookgate } from './hookgate.ts';
import { USUAL_LOAD } from './throughput.ts';

export async function memory(upstream: Upstream): Promise<void> {
  await using hookgate = await startHookgate(upstream);
  const flood = flooder(upstream, hookgate, { ...USUAL_LOAD, seconds: 5 });

  const rows: string[][] = [];
  let calls = 0;
  for (let mark = 200_000; mark <= 1_000_000; mark += 200_000) {
    while (calls < mark) calls += (await flood()).calls;
    const sizes = [hookgate.megabytes('VmRSS'), hookgate.megabytes('VmHWM')];
    rows.push([figure(calls), ...sizes.map((size) => `${figure(size)} MB`)]);
  }
  printTable('Memory at full load', ['Calls', 'Resident', 'Peak so far'], rows);
}

export async function startUp(upstream: Upstream): Promise<void> {
  async function startOnce() {
    await using hookgate = await startHookgate(upstream);
    return hookgate.startMs * 1000;
  }
  const { times } = await interleave({ times: startOnce }, 7);
  printTable('Start-up', ['From the command to ready'], [[withSpread(summarize(times), duration)]]);
}
