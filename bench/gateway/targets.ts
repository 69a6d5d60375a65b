// The gateway's speed targets, and the eras of MCP. These sections need nothing but wrk.
import { printTable, withSpread } from '../shared/report.ts';
import { interleave, ratio, summarize } from '../shared/rounds.ts';
import { inSession } from './calls.ts';
import { startRelay, startUpstream, type Contender, type Upstream } from './contenders.ts';
import { flooder, warmUp, type Flood } from './flood.ts';
import { startHookgate } from './hookgate.ts';
import { compareTails } from './latency.ts';
import { column, FIGURES, figuresOf, USUAL_LOAD } from './throughput.ts';

export type Paths = Record<string, { upstream: Upstream; contender: Contender }>;

/** Many short rounds, so that the two sides of a ratio are measured close together. */
export async function measure(paths: Paths, rounds: number): Promise<Record<string, Flood[]>> {
  const flooders: Record<string, () => Promise<Flood>> = {};
  for (const [name, { upstream, contender }] of Object.entries(paths)) {
    await warmUp(upstream, contender, USUAL_LOAD);
    flooders[name] = flooder(upstream, contender, { ...USUAL_LOAD, seconds: 1 });
  }
  const floods = await interleave(flooders, rounds);
  const rows = Object.keys(paths).map((name) => [name, ...figuresOf(floods[name], paths[name].contender)]);
  printTable('1 KB of prose', ['Path', ...FIGURES], rows);
  return floods;
}

/** In both columns, more is better and 1 is as fast. */
function printRatios(floods: Record<string, Flood[]>, pairs: string[][]): void {
  const rows = pairs.map(([path, baseline]) => [
    path,
    baseline,
    withSpread(ratio(column(floods[path], 'rate'), column(floods[baseline], 'rate'))),
    withSpread(ratio(column(floods[baseline], 'cpu'), column(floods[path], 'cpu'))),
  ]);
  printTable('Speed, as ratios', ['Path', 'Against', 'By calls a second', 'By CPU a call'], rows);
}

const RELAY = 'The relay';
const BARE = 'No plugins';
const KEYED = 'API key and chain';
const SIGNED = 'JWT and chain';
const SESSIONS_SSE = 'No plugins, sessions, SSE';
const SESSIONS_JSON = 'No plugins, sessions, JSON';

export async function targets(upstream: Upstream): Promise<void> {
  await using all = new AsyncDisposableStack();
  async function withSessions(kind: 'sse' | 'json') {
    const server = all.use(await startUpstream(kind));
    const hookgate = all.use(await startHookgate(server, { guards: 'none' }));
    return { upstream: server, contender: await inSession(hookgate) };
  }
  const paths = {
    [RELAY]: { upstream, contender: all.use(await startRelay(upstream)) },
    [KEYED]: { upstream, contender: all.use(await startHookgate(upstream)) },
    [SIGNED]: { upstream, contender: all.use(await startHookgate(upstream, { guards: 'jwt' })) },
    [BARE]: { upstream, contender: all.use(await startHookgate(upstream, { guards: 'none' })) },
    [SESSIONS_SSE]: await withSessions('sse'),
    [SESSIONS_JSON]: await withSessions('json'),
  };
  const floods = await measure(paths, 17);
  printRatios(floods, [
    [BARE, RELAY],
    [KEYED, RELAY],
    [SESSIONS_SSE, BARE],
    [SESSIONS_JSON, BARE],
    [SIGNED, KEYED],
  ]);
  const topRate = summarize(column(floods[RELAY], 'rate')).median;
  await compareTails(paths[RELAY].contender, paths[KEYED].contender, topRate);
}

/** Each era of client with each kind of server, with an API key and the chain. */
export async function eras(stateless: Upstream): Promise<void> {
  await using all = new AsyncDisposableStack();
  const servers = {
    'stateless server': stateless,
    'session-based server, SSE': all.use(await startUpstream('sse')),
    'session-based server, JSON': all.use(await startUpstream('json')),
  };
  const paths: Paths = {};
  for (const [name, upstream] of Object.entries(servers)) {
    const hookgate = all.use(await startHookgate(upstream));
    paths[`Stateless client, ${name}`] = { upstream, contender: hookgate };
    paths[`Session-based client, ${name}`] = { upstream, contender: await inSession(hookgate) };
  }
  const [baseline, ...others] = Object.keys(paths);
  printRatios(
    await measure(paths, 9),
    others.map((name) => [name, baseline]),
  );
}
