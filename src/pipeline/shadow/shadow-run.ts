import { setImmediate as nextTurnOfLoop } from 'node:timers/promises';
import { definitionOf, nameIn } from '../../api/hooks.ts';
import { Scope, type CallInfo, type Progress } from '../context.ts';
import type { Engine } from '../engine.ts';
import { invoke } from '../invocation.ts';
import type { Link } from '../link.ts';
import type { CodedVerdict, ShadowReport } from '../observer.ts';
import { ResultCollector } from '../result-collector.ts';
import { Waits } from '../waits.ts';
import { compare, type LiveRun, type HookSnapshot, type Turn } from './turns.ts';

/** A slow shadow on a fast stream would otherwise keep every event in memory. */
const MAX_BACKLOG = 16;

export interface Job {
  hook: string;
  given: HookSnapshot;
  live: LiveRun;
  attempt: number;
  progress: Progress;
  /** False if its hooks or conditions leave it out. It may still differ from the plugin that it replaces. */
  runs: boolean;
  /** The plugin that it replaces has rules, and has not run yet. A later job compares the two. */
  isEarly?: boolean;
}

function verdictOf(turn: Turn | undefined): CodedVerdict | undefined {
  const { rules, labels } = turn?.ruling ?? {};
  return turn && { verdict: turn.verdict, code: turn.code, rules, labels };
}

/** Runs one shadow on the hooks of one call, in order, in the background and with a state of its own. */
export class ShadowRun {
  readonly #engine: Engine;
  readonly #scope: Scope;
  #last: Promise<void> | undefined;
  #backlog = 0;
  /** It would have stopped the call before the upstream, so it is not run on the result. */
  #hasStopped = false;
  #earlyTurn: Turn | undefined;
  #wasCompared = false;
  #hasDisagreed = false;

  constructor(engine: Engine, info: CallInfo) {
    this.#engine = engine;
    const { requestId, user, tenantId, contentType, directory, trace, timeline } = info;
    const extensions = info.extensions?.bind(info);
    const ruleCall = info.ruleCall?.bind(info);
    // A shadow outlasts its caller and its call's span, so it gets neither the signal nor the observer.
    this.#scope = new Scope({
      requestId,
      user,
      tenantId,
      contentType,
      directory,
      trace,
      timeline,
      extensions,
      ruleCall,
    });
  }

  enqueue(link: Link, job: Job): void {
    if (this.#backlog >= MAX_BACKLOG) {
      if (job.runs) this.#report(link, job, { own: { verdict: 'skipped' } });
      return;
    }
    this.#backlog += 1;
    const release = this.#engine.holds.take();
    this.#last = Promise.all([this.#last, link.joining, nextTurnOfLoop()])
      .then(() => this.#run(link, job))
      .catch((error: unknown) => this.#engine.logger.error({ err: error }, 'A shadow could not be run.'))
      .finally(() => {
        this.#backlog -= 1;
        release();
      });
  }

  async #run(link: Link, job: Job): Promise<void> {
    const early = job.runs ? undefined : this.#earlyTurn;
    if (this.#hasStopped && early === undefined) return;
    const own = job.runs ? await this.#ask(link, job) : undefined;
    this.#hasStopped ||= own?.refused === true && definitionOf(job.hook).stage === 'pre';
    this.#earlyTurn = job.isEarly ? own : undefined;

    const replaces = job.isEarly ? undefined : link.shadow?.replaces;
    const compared =
      replaces === undefined ? undefined : compare(replaces, job.live, job.given, own ?? early);
    const comparison = compared && {
      shadow: verdictOf(own ?? early),
      live: verdictOf(compared.live),
      isFirst: !this.#wasCompared,
      isFirstDisagreement: compared.differ && !this.#hasDisagreed,
    };
    this.#wasCompared ||= compared !== undefined;
    this.#hasDisagreed ||= compared?.differ === true;
    this.#report(link, job, { own: verdictOf(own), comparison });
  }

  async #ask(link: Link, { hook, given, attempt, progress }: Job): Promise<Turn | undefined> {
    const scope = this.#scope;
    if (attempt !== scope.attempt) scope.startAttempt(attempt);
    scope.adopt(given.shared);
    const collector = new ResultCollector(this.#engine, hook, definitionOf(hook), given.payload);
    collector.answer = given.answer;
    collector.turns = [];
    const waits = new Waits();
    await invoke(link, { collector, scope, progress, waits: () => waits });
    return collector.turns[0];
  }

  #report(link: Link, { hook, given }: Job, result: Pick<ShadowReport, 'own' | 'comparison'>): void {
    const { requestId, user, tenantId } = this.#scope.info;
    const subject = nameIn(definitionOf(hook), given.payload);
    this.#engine.shadowObserver?.({ requestId, user, tenantId, plugin: link.name, hook, subject, ...result });
  }
}
