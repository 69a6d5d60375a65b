import { KINDS, payloads, SIZES } from '../shared/payloads.ts';
import { duration, figure, printTable, withSpread } from '../shared/report.ts';
import { interleave, quantile, ratio, summarize } from '../shared/rounds.ts';
import { startRelay, type Upstream } from './contenders.ts';
import { flooder } from './flood.ts';
import { startHookgate } from './hookgate.ts';
import { callerOf, paced, type Caller } from './paced.ts';
import { USUAL_LOAD } from './throughput.ts';

export async function latency(upstream: Upstream): Promise<void> {
  await using relay = await startRelay(upstream);
  await using hookgate = await startHookgate(upstream);
  const floods = await interleave(
    { relay: flooder(upstream, relay, USUAL_LOAD), hookgate: flooder(upstream, hookgate, USUAL_LOAD) },
    3,
  );
  const rate = summarize(floods.relay.map((flood) => flood.rate)).median / 2;

  await using ofRelay = callerOf(relay, USUAL_LOAD.texts);
  await using ofHookgate = callerOf(hookgate, USUAL_LOAD.texts);
  const times = await interleave(
    { relay: () => paced(ofRelay, rate, 2), hookgate: () => paced(ofHookgate, rate, 2) },
    7,
  );
  const rows = [50, 99].map((percent) => {
    const [ours, theirs] = [times.hookgate, times.relay].map((rounds) =>
      rounds.map((round) => quantile(round, percent / 100)),
    );
    const medians = [theirs, ours].map((each) => withSpread(summarize(each), duration));
    return [`p${percent}`, ...medians, withSpread(ratio(ours, theirs))];
  });
  const title = `Latency at half the relay's top rate, ${figure(rate)} calls a second`;
  printTable(title, ['', 'The relay', 'Hookgate', 'Ratio'], rows);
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

export async function fairness(upstream: Upstream): Promise<void> {
  await using hookgate = await startHookgate(upstream);
  await using small = callerOf(hookgate, USUAL_LOAD.texts);
  await flooder(upstream, hookgate, USUAL_LOAD)();

  const rows: string[][] = [];
  for (const kind of KINDS) {
    await using large = callerOf(hookgate, payloads(kind, SIZES['1 MB']));
    const { times } = await interleave({ times: () => slowestBeside(large, small) }, 50);
    rows.push([kind, ...[0.5, 0.95].map((share) => duration(quantile(times, share)))]);
  }
  printTable('The slowest small call during a call of 1 MB', ['Payload', 'Median of 50', 'p95'], rows);
}
