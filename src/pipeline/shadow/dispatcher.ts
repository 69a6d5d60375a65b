import { nameIn } from '../../api/hooks.ts';
import type { CallInfo, Progress, Scope } from '../context.ts';
import { andThen, type Engine, type MaybePromise } from '../engine.ts';
import type { Link } from '../link.ts';
import type { ResultCollector } from '../result-collector.ts';
import { ShadowRun, type Job } from './shadow-run.ts';
import { snapshotFor, type LiveRun, type Turn } from './turns.ts';

interface LayerRun {
  collector: ResultCollector;
  scope: Scope;
  progress: Progress;
  shadowsFor(subject: string): readonly Link[];
  runLive(): MaybePromise<unknown>;
}

/** Records what the live plugins of one call do, and then starts the shadows. The call never waits for them. */
export class ShadowDispatcher {
  readonly #engine: Engine;
  readonly #info: CallInfo;
  readonly #runs = new Map<string, ShadowRun>();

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
      if (given !== undefined) this.#runOf(link).enqueue(link, { ...job, given, runs });
    };

    for (const link of shadows) send(link, snapshotFor(link, live), true);
    const finalName = nameIn(collector.definition, collector.payload);
    if (!live.refused && finalName !== nameIn(collector.definition, live.start.payload)) {
      for (const link of layer.shadowsFor(finalName)) send(link, live.turns.at(-1), true);
    }
    // A shadow that would skip a call which the live plugin blocks is compared too, as that difference matters most.
    for (const turn of live.turns) {
      for (const link of this.#engine.shadows?.replacing(turn.link) ?? []) send(link, live.start, false);
    }
  }

  #runOf({ name }: Link): ShadowRun {
    let run = this.#runs.get(name);
    if (run === undefined) this.#runs.set(name, (run = new ShadowRun(this.#engine, this.#info)));
    return run;
  }
}
