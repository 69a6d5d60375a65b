import type { JsonObject } from '../../api/json.ts';
import type { Failure } from '../../pipeline/guard.ts';
import type { PluginObserver } from '../../pipeline/observer.ts';
import type { Refusal } from '../../pipeline/refusal.ts';
import type { KeptDecision } from '../decisions/kept-decision.ts';
import type { Exchange } from '../exchange.ts';
import { isCancellation, logCall, type Target } from './log.ts';
import type { CallOutcome, UpstreamOutcome } from './metrics.ts';
import { traceHeadersIn, type TraceHeaders } from './trace-context.ts';
import type { CallSpan } from './tracer.ts';

function outcomeOf(failure: Failure | undefined): UpstreamOutcome {
  if (failure === undefined) return 'ok';
  return failure.timedOut ? 'timeout' : 'error';
}

/** One attempt at the upstream. */
interface Attempt {
  upstream: string | undefined;
  span: ReturnType<CallSpan['startUpstream']> | undefined;
  trace: TraceHeaders | undefined;
  startedAt: number;
}

/** The metrics, spans, decision and log line of one call. */
export class CallRecord {
  readonly target: Target;
  readonly decision: KeptDecision;
  readonly #exchange: Exchange;
  readonly #parent: TraceHeaders | undefined;
  readonly #span: CallSpan | undefined;
  readonly #startedAt = performance.now();

  constructor(exchange: Exchange, target: Target, traceContext: JsonObject | undefined) {
    this.target = target;
    this.decision = exchange.replica.decisions.open(exchange.requestId);
    this.#exchange = exchange;
    this.#parent = traceHeadersIn(traceContext) ?? traceHeadersIn(exchange.headers);
    this.#span = exchange.revision.tracer?.startCall(exchange, target, this.#parent);
  }

  get observer(): PluginObserver | undefined {
    return this.#span?.observer;
  }

  /** For plugins. The spans of hooks are written after the fact, so their parent is the call. */
  get trace(): TraceHeaders | undefined {
    return this.#span?.headers ?? this.#parent;
  }

  /** With no tracer, the caller's context is passed on as it came. */
  startAttempt(upstream: string | undefined): Attempt {
    const span = this.#span?.startUpstream(upstream);
    return { upstream, span, trace: span?.headers ?? this.#parent, startedAt: performance.now() };
  }

  /** There is no `result` if the attempt threw. */
  endAttempt({ upstream, span, startedAt }: Attempt, result: { failure?: Failure } | undefined): void {
    let outcome = result === undefined ? 'error' : outcomeOf(result.failure);
    if (outcome === 'error' && this.#exchange.abandoned) outcome = 'cancelled';
    span?.end(outcome);
    this.#exchange.replica.metrics.countAttempt(upstream, outcome, performance.now() - startedAt);
  }

  endRefused(refusal: Refusal): void {
    if (refusal.type === 'violation') this.end('blocked');
    else this.end(isCancellation(refusal) ? 'cancelled' : 'plugin_error');
  }

  end(outcome: CallOutcome): void {
    const durationMs = performance.now() - this.#startedAt;
    this.#span?.end(outcome);
    this.#exchange.replica.metrics.countCall(this.target, outcome, durationMs);
    logCall(this.#exchange, this.target, outcome, durationMs);
    // A refusal has settled it already, with its cause.
    if (this.decision.outcome === undefined) this.#keepDecision(outcome);
  }

  #keepDecision(outcome: CallOutcome): void {
    const { decision } = this;
    const passed = decision.timeline.modified ? 'modified' : 'allowed';
    decision.settle(this.#exchange, this.target, outcome === 'ok' ? passed : outcome);
    this.#exchange.replica.decisions.keep(decision, 'passed');
  }
}
