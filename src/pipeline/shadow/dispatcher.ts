import { nameIn } from '../../api/hooks.ts';
import { layerOf, type Stage } from '../chain-index.ts';
import type { CallInfo, Progress, Scope } from '../context.ts';
import { andThen, type Engine, type MaybePromise } from '../engine.ts';
import type { Link } from '../link.ts';
import type { ResultCollector } from '../result-collector.ts';
import { ShadowRun, type Job } from './shadow-run.ts';
import { snapshotFor, type LiveRun, type Turn } from './turns.ts';

interface LayerRun {
  stage: Stage;
  collector: ResultCollector;
  scope: Scope;
  progress: Progress;
  shadowsFor(subject: string, stage?: Stage): readonly Link[];
  runLive(): MaybePromise<unknown>;
}

/** Rules run after all other plugins. Where only one of a pair has rules, this is kept of the other until then. */
interface BeforeRules {
  /** The turns of live plugins that let the call go on. */
  allowed: Turn[];
  shadows: Link[];
}

/** Records what the live plugins of one call do, and then starts the shadows. The call never waits for them. */
export class ShadowDispatcher {
  readonly #engine: Engine;
  readonly #info: CallInfo;
  readonly #beforeRules = new Map<Stage, BeforeRules>();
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
    const { collector, scope, stage } = layer;
    const isBeforeRules = collector.definition.stage === 'pre' && stage === layerOf(stage);
    const earlier = this.#beforeRules.get(stage);
    const noted: BeforeRules = { allowed: [], shadows: [] };
    if (isBeforeRules) this.#beforeRules.set(`${layerOf(stage)}Rules`, noted);

    const job = {
      hook: collector.hook,
      live: earlier ? { ...live, turns: [...earlier.allowed, ...live.turns] } : live,
      attempt: scope.attempt,
      progress: { ...layer.progress },
    };
    const met = new Set<string>();
    const send = (link: Link, given: Job['given'] | undefined, runs: boolean): void => {
      if (met.has(link.name)) return;
      met.add(link.name);
      if (given === undefined) return;
      const isEarly = isBeforeRules && this.#replacesRules(link);
      if (isEarly) noted.shadows.push(link);
      this.#runOf(link).enqueue(link, { ...job, given, runs, isEarly });
    };

    for (const link of shadows) send(link, snapshotFor(link, live), true);
    const finalName = nameIn(collector.definition, collector.payload);
    if (!live.refused && finalName !== nameIn(collector.definition, live.start.payload)) {
      for (const link of layer.shadowsFor(finalName)) send(link, live.turns.at(-1), true);
    }
    for (const link of earlier?.shadows ?? []) send(link, live.start, false);

    for (const turn of live.turns) {
      for (const link of this.#engine.shadows?.replacing(turn.link) ?? []) {
        const rules = isBeforeRules ? layer.shadowsFor(finalName, `${layerOf(stage)}Rules`) : [];
        const later = rules.find(({ name }) => name === link.name);
        // A shadow that would skip a call which the live plugin blocks is compared too, as that difference matters most.
        if (later === undefined) send(link, live.start, false);
        // The call ends here, so the shadow's rules are applied now.
        else if (turn.refused) send(later, turn, true);
        else noted.allowed.push(turn);
      }
    }
  }

  #replacesRules({ shadow }: Link): boolean {
    const replaces = shadow?.replaces;
    const { tenantId } = this.#info;
    return (
      replaces !== undefined && this.#engine.index.rulesFor(tenantId).some(({ name }) => name === replaces)
    );
  }

  #runOf({ name }: Link): ShadowRun {
    let run = this.#runs.get(name);
    if (run === undefined) this.#runs.set(name, (run = new ShadowRun(this.#engine, this.#info)));
    return run;
  }
}
