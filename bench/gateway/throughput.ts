import { KINDS, payloads, SIZES } from '../shared/payloads.ts';
import { duration, figure, printTable, withSpread } from '../shared/report.ts';
import { interleave, ratio, summarize } from '../shared/rounds.ts';
import { startNginx, startRelay, startRelayWithChain, type Contender, type Upstream } from './contenders.ts';
import { startContextForge } from './contextforge.ts';
import { flooder, warmUp, type Flood } from './flood.ts';
import { startHookgate } from './hookgate.ts';
import { passingPayloads } from './passing.ts';

export const USUAL_LOAD = { texts: payloads('prose', SIZES['1 KB']), seconds: 2, connections: 32 };

const RELAY = 'The relay';
const BOUND = 'The relay, calling the chain and nothing else';
const FORGE = 'ContextForge, JWT and chain';
const KEYED = 'Hookgate, API key and chain';
const SIGNED = 'Hookgate, JWT and chain';

export const column = (floods: Flood[], name: keyof Flood) => floods.map((flood) => flood[name]);
const rateRatio = (a: Flood[], b: Flood[]) => withSpread(ratio(column(a, 'rate'), column(b, 'rate')));

function race(upstream: Upstream, contenders: Record<string, Contender>, load = USUAL_LOAD, rounds = 7) {
  const flooders = Object.entries(contenders).map(([name, each]) => [name, flooder(upstream, each, load)]);
  return interleave<string, Flood>(Object.fromEntries(flooders), rounds);
}

export const FIGURES = ['Calls a second', 'p50', 'p99', 'CPU a call', 'Peak memory'];

export function figuresOf(floods: Flood[], contender: Contender): string[] {
  const times = (['p50', 'p99', 'cpu'] as const).map((name) =>
    duration(summarize(column(floods, name)).median),
  );
  return [
    withSpread(summarize(column(floods, 'rate'))),
    ...times,
    `${figure(contender.megabytes('VmHWM'))} MB`,
  ];
}

export async function peers(upstream: Upstream): Promise<void> {
  await using all = new AsyncDisposableStack();
  const contenders: Record<string, Contender> = {
    'No gateway': upstream,
    nginx: all.use(await startNginx(upstream)),
    [RELAY]: all.use(await startRelay(upstream)),
    [BOUND]: all.use(await startRelayWithChain(upstream)),
    [FORGE]: all.use(await startContextForge(upstream)),
    'Hookgate, no plugins': all.use(await startHookgate(upstream, { guards: 'none' })),
    [KEYED]: all.use(await startHookgate(upstream)),
    [SIGNED]: all.use(await startHookgate(upstream, { guards: 'jwt' })),
  };
  for (const each of Object.values(contenders)) await warmUp(upstream, each, USUAL_LOAD);
  const floods = await race(upstream, contenders);

  const rows = Object.entries(contenders).map(([name, each]) => [name, ...figuresOf(floods[name], each)]);
  printTable('1 KB of prose', ['Path', ...FIGURES], rows);
  const pairs = [
    [KEYED, RELAY],
    [BOUND, RELAY],
    [SIGNED, FORGE],
  ];
  const ratios = pairs.map(([a, b]) => [a, b, rateRatio(floods[a], floods[b])]);
  printTable('Calls a second, as ratios', ['Path', 'Against', 'Ratio'], ratios);
}

/** Many short rounds, since the difference sought is smaller than the spread of a few. */
export async function crowd(upstream: Upstream): Promise<void> {
  await using alone = await startHookgate(upstream);
  await using crowded = await startHookgate(upstream, { crowded: true });
  for (const each of [alone, crowded]) await warmUp(upstream, each, USUAL_LOAD);
  const floods = await race(upstream, { alone, crowded }, { ...USUAL_LOAD, seconds: 1 }, 41);
  const rows = [
    ['Without', ...figuresOf(floods.alone, alone), ''],
    ['With', ...figuresOf(floods.crowded, crowded), rateRatio(floods.crowded, floods.alone)],
  ];
  printTable('1,000 plugins that do not match, and 5,000 tenants', ['', ...FIGURES, 'Against without'], rows);
}

export async function sizes(upstream: Upstream): Promise<void> {
  await using relay = await startRelay(upstream);
  await using hookgate = await startHookgate(upstream);
  for (const each of [relay, hookgate]) await warmUp(upstream, each, USUAL_LOAD);

  const rows: string[][] = [];
  for (const [size, bytes] of Object.entries(SIZES)) {
    for (const kind of KINDS) {
      const load = {
        texts: await passingPayloads(kind, bytes),
        seconds: 1,
        connections: bytes > 1000 ? 4 : 32,
      };
      const floods = await race(upstream, { relay, hookgate }, load, 3);
      const against = rateRatio(floods.hookgate, floods.relay);
      rows.push([`${size}, ${kind}`, ...figuresOf(floods.hookgate, hookgate), against]);
    }
  }
  printTable(`${KEYED}, by payload`, ['Payload', ...FIGURES, 'Against the relay'], rows);
}

export async function connections(upstream: Upstream): Promise<void> {
  await using relay = await startRelay(upstream);
  await using hookgate = await startHookgate(upstream);
  for (const each of [relay, hookgate]) await warmUp(upstream, each, USUAL_LOAD);

  const rows: string[][] = [];
  for (const count of [32, 128, 512]) {
    const floods = await race(upstream, { relay, hookgate }, { ...USUAL_LOAD, connections: count }, 5);
    const against = rateRatio(floods.hookgate, floods.relay);
    rows.push([String(count), ...figuresOf(floods.hookgate, hookgate), against]);
  }
  printTable(`${KEYED}, by connections`, ['Connections', ...FIGURES, 'Against the relay'], rows);
}

/** A new replica may join under load, and V8 tunes itself by the first calls that it sees. */
export async function burst(upstream: Upstream): Promise<void> {
  await using calm = await startHookgate(upstream);
  await using rushed = await startHookgate(upstream);
  await warmUp(upstream, calm, USUAL_LOAD);
  await warmUp(upstream, rushed, { ...USUAL_LOAD, connections: 512 });
  const floods = await race(upstream, { calm, rushed }, { ...USUAL_LOAD, seconds: 1 }, 15);
  const rows = [
    ['32', ...figuresOf(floods.calm, calm), ''],
    ['512', ...figuresOf(floods.rushed, rushed), rateRatio(floods.rushed, floods.calm)],
  ];
  printTable('The usual load, after a first burst', ['First connections', ...FIGURES, 'Against 32'], rows);
}

/** Large payloads, so that the gateway is what needs a second core, and not the load or the upstream. */
export async function workers(upstream: Upstream): Promise<void> {
  await using one = await startHookgate(upstream);
  await using two = await startHookgate(upstream, { workers: 2 });
  const load = { texts: payloads('JSON', SIZES['100 KB']), seconds: 2, connections: 16 };
  const floods = await race(upstream, { one, two }, load, 5);
  const rows = [
    ['1', ...figuresOf(floods.one, one), ''],
    ['2', ...figuresOf(floods.two, two), rateRatio(floods.two, floods.one)],
  ];
  printTable('Workers, on 100 KB of JSON', ['Workers', ...FIGURES, 'Against one'], rows);
}
