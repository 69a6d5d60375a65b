import { nameIn } from '../../api/hooks.ts';
import type { CallInfo, Progress, Scope } from '../context.ts';
import { andThen, type Engine, type MaybePromise } from '../engine.ts';
import type { Link } from '../link.ts';
import type { ResultCollector } from '../result-collector.ts';
import { Lane, type Job } from './lane.ts';
import { momentFor, type LiveRun, type Turn } from './turns.ts';

interface LayerRun {
  collector: ResultCollector;
  scope: Scope;
  progress: Progress;
  shadowsFor(subject: string): readonly Link[];
  runLive(): MaybePromise<unknown>;
}

/** Notes what the live plugins of one call do, and then has the shadows follow. The call never waits for them. */
export class Follower {
  readonly #engine: Engine;
  readonly #info: CallInfo;
  readonly #lanes = new Map<string, Lane>();

  constructor(engine: Engine, info: CallInfo) {
    this.#engine = engine;
    this.#info = info;
  }

  follow(layer: LayerRun): MaybePromise<unknown> {
    const { collector, scope } = layer;
    const start = { payload: collector.payload, answer: collector.answer, shared: scope.shared };
    const shadows = layer.shadowsFor(nameIn(collector.definition, start.payload));
    const turns: Turn[] = [];
    collector.turns = turns;
    return andThen(layer.runLive(), () => {
      collector.turns = undefined;
      // What the gateway refuses by itself, or the caller gives up, would have reached no plugin.
      const { refusal } = collector;
      if (refusal !== undefined && !turns.some((turn) => turn.refused && turn.verdict !== 'cancelled'))
        return;
      this.#dispatch(layer, shadows, { start, turns, refused: refusal !== undefined });
    });
  }

  #dispatch(layer: LayerRun, shadows: readonly Link[], live: LiveRun): void {
    const { collector, scope } = layer;
    const job = { hook: collector.hook, live, attempt: scope.attempt, progress: { ...layer.progress } };
    const met = new Set<string>();
    const send = (link: Link, given: Job['given'] | undefined, runs: boolean): void => {
      if (met.has(link.name)) return;
      met.add(link.name);
      if (given !== undefined) this.#laneOf(link).enqueue(link, { ...job, given, runs });
    };

    for (const link of shadows) send(link, momentFor(link, live), true);
    const finalName = nameIn(collector.definition, collector.payload);
    if (!live.refused && finalName !== nameIn(collector.definition, live.start.payload)) {
      for (const link of layer.shadowsFor(finalName)) send(link, live.turns.at(-1), true);
    }
    // To leave out a call that the live plugin stops is the disagreement that matters most.
    for (const turn of live.turns) {
      for (const link of this.#engine.shadows?.replacing(turn.link) ?? []) send(link, live.start, false);
    }
  }

  #laneOf({ name }: Link): Lane {
    let lane = this.#lanes.get(name);
    if (lane === undefined) this.#lanes.set(name, (lane = new Lane(this.#engine, this.#info)));
    return lane;
  }
}
