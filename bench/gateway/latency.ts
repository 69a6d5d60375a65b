import { KINDS, SIZES } from '../shared/payloads.ts';
import { duration, figure, printTable, withSpread } from '../shared/report.ts';
import { interleave, quantile, ratio, summarize } from '../shared/rounds.ts';
import { startRelay, startUpstream, type Contender, type Upstream } from './contenders.ts';
import { flooder, warmUp } from './flood.ts';
import { startHookgate } from './hookgate.ts';
import { callerOf, paced, type Caller } from './paced.ts';
import { passingPayloads } from './passing.ts';
import { USUAL_LOAD } from './throughput.ts';

function p99OfAnswered(times: number[]): number {
  return quantile(times.filter(Number.isFinite), 0.99);
}

/** Prints the p99 of both at shares of the relay's top rate, in calls a second. Both must be warm. */
export async function compareTails(relay: Contender, hookgate: Contender, topRate: number): Promise<void> {
  using ofRelay = callerOf(relay, USUAL_LOAD.texts);
  using ofHookgate = callerOf(hookgate, USUAL_LOAD.texts);
  const rows: string[][] = [];
  for (const share of [0.25, 0.5]) {
    const rate = topRate * share;
    const times = await interleave(
      { relay: () => paced(ofRelay, rate, 2), hookgate: () => paced(ofHookgate, rate, 2) },
      9,
    );
    const [theirs, ours] = [times.relay, times.hookgate].map((rounds) => rounds.map(p99OfAnswered));
    const shed = times.hookgate.flat().filter((time) => time === Infinity).length;
    const medians = [theirs, ours].map((each) => withSpread(summarize(each), duration));
    rows.push([String(share), figure(rate), ...medians, withSpread(ratio(ours, theirs)), String(shed)]);
  }
  const header = [
    "Of the relay's top rate",
    'Calls a second',
    'The relay',
    'Hookgate',
    'Ratio',
    'Calls shed',
  ];
  printTable('p99 at a steady rate, with an API key and the chain', header, rows);
}

export async function latency(upstream: Upstream): Promise<void> {
  await using relay = await startRelay(upstream);
  await using hookgate = await startHookgate(upstream);
  for (const each of [relay, hookgate]) await warmUp(upstream, each, USUAL_LOAD);
  const { floods } = await interleave({ floods: flooder(upstream, relay, USUAL_LOAD) }, 3);
  await compareTails(relay, hookgate, summarize(floods.map((flood) => flood.rate)).median);
}

/** The time of the slowest small call, of those made one after another during a large one. */
async function slowestBeside(large: Caller, small: Caller): Promise<number> {
  let isOver = false;
  const running = large.call().finally(() => (isOver = true));
  let slowest = 0;
  while (!isOver) slowest = Math.max(slowest, await small.call());
  await running;
  return slowest;
}

/** The small calls have an upstream of their own, or they would also wait for it to echo the large one. */
export async function fairness(upstream: Upstream): Promise<void> {
  await using other = await startUpstream();
  await using hookgate = await startHookgate(upstream, { other });
  const toOther = { ...hookgate, tool: 'other_echo' };
  using small = callerOf(toOther, USUAL_LOAD.texts);
  await warmUp(other, toOther, USUAL_LOAD);

  const rows: string[][] = [];
  for (const kind of KINDS) {
    using large = callerOf(hookgate, await passingPayloads(kind, SIZES['1 MB']));
    const { times } = await interleave({ times: () => slowestBeside(large, small) }, 50);
    rows.push([kind, ...[0.5, 0.95].map((share) => duration(quantile(times, share)))]);
  }
  printTable('The slowest small call during a call of 1 MB', ['Payload', 'Median of 50', 'p95'], rows);
}
