import assert from 'node:assert/strict';
import { contender, type Contender } from '../in-process/contender.ts';
import { ourHook, type Entry } from '../in-process/ours.ts';
import { payloads } from '../shared/payloads.ts';
import { duration, figure, printTable, withSpread } from '../shared/report.ts';
import { interleave, ratio, summarize } from '../shared/rounds.ts';
import type { Figure } from './figures.ts';
import { HOSTILE } from './hostile.ts';
import { NAMES, OLD_PAIR, SENSITIVE_DATA } from './ours.ts';
import type { Scanner } from './scanner.ts';

const KINDS = ['prose', 'JSON', 'code'] as const;
const WITH_RESTORE = 'With `restore`';
const NO_CONFIG: Entry[] = [{ ...SENSITIVE_DATA, config: {} }];

type Timer = (budgetMs: number) => Promise<number>;

/** The plugins' handlers alone: the engine's cost, added to both sides, would bring any ratio closer to 1. */
async function timerOf(plugins: Entry[], inputs: string[]): Promise<Timer> {
  const hooks: Contender[] = [];
  for (const plugin of plugins) {
    hooks.push(await ourHook({ type: 'hook', plugin, hook: 'tool_post_invoke', inputs }));
  }
  if (plugins !== OLD_PAIR) assert(!hooks[0].seen[0].blocked, 'It would be timed on a refusal.');
  return async (budgetMs) => {
    let microseconds = 0;
    for (const hook of hooks) microseconds += await hook.time(budgetMs);
    return microseconds;
  };
}

async function timerOfPeer(peer: Scanner, inputs: string[]): Promise<Timer> {
  const scans = await contender(
    inputs,
    (text) => peer.scan([{ text }]),
    ([{ blocked, masks }]) => [{ blocked, output: masks }],
  );
  return (budgetMs) => scans.time(budgetMs);
}

function inTurns(timers: Record<string, Timer>, budgetMs: number, rounds: number) {
  const turns = Object.entries(timers).map(([name, time]) => [name, () => time(budgetMs)] as const);
  return interleave(Object.fromEntries(turns), rounds);
}

/** Each scanner's time, and that time over the old pair's. */
async function compare(inputs: string[], peers: Scanner[]) {
  const timers: Record<string, Timer> = {
    [NAMES.old]: await timerOf(OLD_PAIR, inputs),
    [NAMES.current]: await timerOf(NO_CONFIG, inputs),
    [WITH_RESTORE]: await timerOf([SENSITIVE_DATA], inputs),
  };
  for (const peer of peers) timers[peer.name] = await timerOfPeer(peer, inputs);
  // The compiler needs longer than one round for so much code.
  await inTurns(timers, 300, 0);
  const times = await inTurns(timers, 25, 15);
  return Object.keys(timers).map((name) => ({
    name,
    time: withSpread(summarize(times[name]), duration),
    times: figure(ratio(times[name], times[NAMES.old]).median),
  }));
}

/** `peers` are those that run in this process. The others' CPU time cannot be read from here. */
export async function cpu(peers: Scanner[]): Promise<Figure[]> {
  const rows: string[][] = [];
  const figures: Figure[] = [];
  for (const kind of KINDS) {
    const withAddress = payloads(kind, 1000);
    // Through JSON, so that the strings are flat again.
    const clean: string[] = JSON.parse(JSON.stringify(withAddress).replaceAll('@', ' '));
    const texts = { [`${kind} with nothing to mask`]: clean, [`${kind} with one address`]: withAddress };
    for (const [text, inputs] of Object.entries(texts)) {
      const results = await compare(inputs, peers);
      rows.push([text, ...results.map(({ time, times }) => `${time} (${times})`)]);
      const cells = new Map(results.map(({ name, times }) => [name, times]));
      figures.push({ label: `CPU on 1 KB of ${text}`, required: '2', cells });
    }
  }
  const names = [NAMES.old, NAMES.current, WITH_RESTORE, ...peers.map(({ name }) => name)];
  printTable("CPU on a result of 1 KB (and times the old pair's)", ['Text', ...names], rows);
  return figures;
}

const [SMALL, LARGE] = [20_000, 200_000];
const ORDINARY = KINDS.map((kind) => ({ label: kind, texts: (bytes: number) => payloads(kind, bytes) }));

async function tenfold(plugins: Entry[], texts: (bytes: number) => string[]) {
  const timers = { small: await timerOf(plugins, texts(SMALL)), large: await timerOf(plugins, texts(LARGE)) };
  const { small, large } = await inTurns(timers, 10, 5);
  return { time: summarize(large).median, growth: ratio(large, small).median };
}

export async function growth(): Promise<Figure[]> {
  const rows: string[][] = [];
  const figures: Figure[] = [];
  for (const [sort, shapes] of Object.entries({ ordinary: ORDINARY, hostile: HOSTILE })) {
    const worst = { current: 0, old: 0 };
    for (const { label, texts } of shapes) {
      const current = await tenfold(NO_CONFIG, texts);
      const old = await tenfold(OLD_PAIR, texts);
      worst.current = Math.max(worst.current, current.growth);
      worst.old = Math.max(worst.old, old.growth);
      rows.push([label, ...[current, old].flatMap((each) => [duration(each.time), figure(each.growth)])]);
    }
    figures.push({
      label: `CPU at tenfold size, worst of ${shapes.length} ${sort} texts`,
      required: 'about 10',
      cells: new Map([
        [NAMES.current, figure(worst.current)],
        [NAMES.old, figure(worst.old)],
      ]),
    });
  }
  const header = ['Text', NAMES.current, "Times 20 KB's", NAMES.old, "Times 20 KB's"];
  printTable('CPU on a result of 200 KB', header, rows);
  return figures;
}
