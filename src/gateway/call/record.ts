import { performance } from 'node:perf_hooks';
import type { PluginObserver } from '../../pipeline/observer.ts';
import type { JsonObject } from '../../util/json.ts';
import type { CallError } from '../call-error.ts';
import type { Target } from '../target.ts';
import type { DecisionRecord } from '../telemetry/decisions/decision-record.ts';
import { logCall } from '../telemetry/log.ts';
import type { CallOutcome, UpstreamOutcome } from '../telemetry/metrics.ts';
import { traceHeadersIn, type TraceHeaders } from '../telemetry/trace-context.ts';
import type { CallSpan } from '../telemetry/tracer.ts';
import type { Exchange } from './exchange.ts';

function callOutcomeOf(error: CallError | undefined): CallOutcome {
  if (error === undefined) return 'ok';
  return error.type === 'rejected' || error.type === 'invalid' ? 'error' : error.type;
}

function upstreamOutcomeOf(error: CallError | undefined): UpstreamOutcome {
  if (error?.type === 'cancelled') return 'cancelled';
  if (error?.type !== 'upstream_error') return 'ok';
  return error.timedOut ? 'timeout' : 'error';
}

/** The metrics, spans, decision and log line of one call. */
export class CallRecord {
  readonly target: Target;
  readonly decision: DecisionRecord;
  /** For plugins. The spans of hooks are written after the fact, so their parent is the call. */
  readonly trace: TraceHeaders | undefined;
  readonly observer: PluginObserver | undefined;

  readonly #exchange: Exchange;
  readonly #span: CallSpan | undefined;
  readonly #startedAt = performance.now();
  #hasEnded = false;
  #upstream: string | undefined;
  #attemptSpan: ReturnType<CallSpan['startUpstream']> | undefined;
  #attemptStartedAt: number | undefined;

  constructor(exchange: Exchange, target: Target, traceContext: JsonObject | undefined) {
    const parent = traceHeadersIn(traceContext) ?? traceHeadersIn(exchange.headers);
    this.target = target;
    this.decision = exchange.replica.decisions.open(exchange.requestId);
    this.#exchange = exchange;
    this.#span = exchange.revision.tracer?.startCall(exchange, target, parent);
    this.trace = this.#span?.headers ?? parent;
    this.observer = this.#span?.observer;
  }

  /** Gives the trace context for the upstream. With no tracer, the caller's is passed on as it came. */
  startAttempt(upstream: string | undefined): TraceHeaders | undefined {
    this.#upstream = upstream;
    this.#attemptSpan = this.#span?.startUpstream(upstream);
    this.#attemptStartedAt = performance.now();
    return this.#attemptSpan?.headers ?? this.trace;
  }

  endAttempt(error: CallError | undefined): void {
    this.#endAttempt(upstreamOutcomeOf(error));
  }

  end(error: CallError | undefined): void {
    this.#end(callOutcomeOf(error));
  }

  /** Something threw. */
  endInFault(): void {
    const outcome = this.#exchange.abandoned ? 'cancelled' : 'error';
    this.#endAttempt(outcome);
    if (!this.#hasEnded) this.#end(outcome);
  }

  #endAttempt(outcome: UpstreamOutcome): void {
    if (this.#attemptStartedAt === undefined) return;
    const durationMs = performance.now() - this.#attemptStartedAt;
    this.#attemptStartedAt = undefined;
    this.#attemptSpan?.end(outcome);
    this.#exchange.replica.metrics.countAttempt(this.#upstream, outcome, durationMs);
  }

  #end(outcome: CallOutcome): void {
    const { decision, target } = this;
    const exchange = this.#exchange;
    const { metrics, logger, decisions } = exchange.replica;
    const durationMs = performance.now() - this.#startedAt;
    this.#hasEnded = true;
    this.#span?.end(outcome);
    metrics.countCall(target, outcome, durationMs);
    if (logger.isLevelEnabled('debug')) logCall(exchange, target, outcome, durationMs);

    // A refusal has settled the decision already, with its cause.
    if (decision.outcome !== undefined) return;
    const passed = decision.timeline.modified ? 'modified' : 'allowed';
    decision.settle(exchange, target, outcome === 'ok' ? passed : outcome);
    decisions.keep(decision, 'passed');
  }
}
