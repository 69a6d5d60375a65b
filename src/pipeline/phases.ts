import { setImmediate as nextTurnOfLoop, setTimeout as pause } from 'node:timers/promises';
import type { Progress, Scope } from './context.ts';
import { invoke, type Invocation } from './invocation.ts';
import type { Link } from './link.ts';
import { ResultCollector } from './result-collector.ts';
import { cancellation, Waits } from './waits.ts';

/** After this much work on a large payload, other calls get to run. */
const STRETCH_MS = 2;
/** One turn of the event loop is too short a pause: a call needs several turns, and its upstream's time. */
const PAUSE_MS = 2;

/** Runs the plugins of one layer on one hook, in the order of `links`. With `mayPause`, other calls run around each. */
export class PhaseRun implements Invocation {
  readonly collector: ResultCollector;
  readonly scope: Scope;
  readonly progress: Progress;
  readonly #links: readonly Link[];
  readonly #mayPause: boolean;
  #next = 0;
  /** Parsing the payload has just taken its time, so the first pause comes at once. */
  #stretchEndsAt = 0;
  #waits: Waits | undefined;

  constructor(
    links: readonly Link[],
    collector: ResultCollector,
    scope: Scope,
    progress: Progress,
    mayPause: boolean,
  ) {
    this.#mayPause = mayPause;
    this.#links = links;
    this.collector = collector;
    this.scope = scope;
    this.progress = progress;
  }

  /** The deadline starts with the first wait. Before that nothing could have been cut short. */
  waits(): Waits {
    return (this.#waits ??= new Waits(
      this.collector.engine.settings.chainTimeoutSeconds,
      this.scope.info.signal,
    ));
  }

  start(): Promise<void> | undefined {
    const waiting = this.#advance();
    if (waiting !== undefined) return waiting.then(() => this.start());
    this.#waits?.close();
    if (this.#links.at(-1)?.mode === 'fire_and_forget') this.#scheduleBackground();
    return undefined;
  }

  /** Runs plugins until one has to be waited for, or the awaited phases are over. */
  #advance(): Promise<void> | undefined {
    while (this.collector.refusal === undefined) {
      if (this.#mayPause && performance.now() > this.#stretchEndsAt) return this.#pause();
      const link = this.#links[this.#next];
      if (link === undefined || link.mode === 'fire_and_forget') break;
      const waiting = link.mode === 'concurrent' ? this.#runConcurrent() : this.#runNext(link);
      if (waiting !== undefined) return waiting;
    }
    return undefined;
  }

  async #pause(): Promise<void> {
    // The loop's clock stood still during the work, so a timer set now could be due at once.
    await nextTurnOfLoop();
    await pause(PAUSE_MS);
    this.#stretchEndsAt = performance.now() + STRETCH_MS;
  }

  #runNext(link: Link): Promise<void> | undefined {
    this.#next += 1;
    return invoke(link, this);
  }

  #runConcurrent(): Promise<void> | undefined {
    const links = this.#links.filter((link) => link.mode === 'concurrent');
    this.#next += links.length;
    return runPooled(links, this, () => {
      if (this.collector.refusal === undefined) return true;
      this.#waits?.interrupt(cancellation());
      return false;
    });
  }

  /** These see the payload as the other phases left it, and run whether or not the call was refused. */
  #scheduleBackground(): void {
    const { engine, hook, definition, payload } = this.collector;
    const links = this.#links.filter((link) => link.mode === 'fire_and_forget');
    const waits = new Waits();
    const invocation: Invocation = {
      collector: new ResultCollector(engine, hook, definition, payload),
      scope: this.scope,
      progress: { ...this.progress },
      waits: () => waits,
    };
    const release = engine.holds.take();
    setImmediate(() => void Promise.resolve(runPooled(links, invocation, () => true)).finally(release));
  }
}

/** Runs plugins side by side, at most `executionPool` at a time, for as long as `goesOn` says. */
function runPooled(
  links: readonly Link[],
  invocation: Invocation,
  goesOn: () => boolean,
): Promise<void> | undefined {
  const size = invocation.collector.engine.settings.executionPool || links.length;
  let next = 0;

  function work(): Promise<void> | undefined {
    while (goesOn()) {
      const link = links[next];
      if (link === undefined) break;
      next += 1;
      const waiting = invoke(link, invocation);
      if (waiting !== undefined) return waiting.then(work);
    }
    return undefined;
  }

  const workers: Promise<void>[] = [];
  while (workers.length < size) {
    const worker = work();
    if (worker === undefined) break;
    workers.push(worker);
  }
  return workers.length === 0 ? undefined : Promise.all(workers).then(() => undefined);
}
