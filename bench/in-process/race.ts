import { duration, figure, withSpread } from '../shared/report.ts';
import { interleave, ratio, summarize } from '../shared/rounds.ts';
import type { Contender } from './contender.ts';

const ROUNDS = 15;

/** Times two contenders in turns. Returns three cells: the time of each, and the second's over the first's. */
export async function race(first: Contender, second: Contender, budgetMs: number): Promise<string[]> {
  const times = await interleave(
    { first: () => first.time(budgetMs), second: () => second.time(budgetMs) },
    ROUNDS,
  );
  return [
    withSpread(summarize(times.first), duration),
    withSpread(summarize(times.second), duration),
    figure(ratio(times.second, times.first).median),
  ];
}
