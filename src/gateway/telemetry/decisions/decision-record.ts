import { performance } from 'node:perf_hooks';
import type { CallKind } from '../../../api/hooks.ts';
import type { Decision, DecisionCause, DecisionOutcome, DecisionStep } from '../../../api/policy/decision.ts';
import { clipped, Timeline, type Step } from '../../../pipeline/timeline.ts';
import type { Target } from '../../target.ts';
import { publicName, type RequestFacts } from '../log.ts';

function rounded(milliseconds: number): number {
  return Math.round(milliseconds * 1000) / 1000;
}

/** A decision as the log stores it. Records are recycled, so a call allocates none. `view` builds the public form. */
export class DecisionRecord {
  readonly timeline = new Timeline();
  /** Undefined until it is settled. */
  outcome: DecisionOutcome | undefined;
  #cause: DecisionCause | undefined;
  #user: string | undefined;
  #tenant: string | undefined;
  #kind: CallKind | undefined;
  #name: string | undefined;
  #upstream: string | undefined;
  #revision = '';
  /** What plugins did for its request outside the call, as on the HTTP hooks. */
  #requestTimeline: Timeline | undefined;
  #endedOn = Number.NaN;
  #startedAt = Number.NaN;
  #endedAt = Number.NaN;

  open(requestId: string): this {
    this.timeline.reset(requestId);
    this.outcome = undefined;
    return this;
  }

  settle(
    exchange: RequestFacts,
    target: Target | undefined,
    outcome: DecisionOutcome,
    cause?: DecisionCause,
  ): void {
    const { user, tenant } = exchange.caller;
    this.outcome = outcome;
    this.#cause = cause;
    this.#user = user && clipped(user);
    this.#tenant = tenant;
    this.#kind = target?.kind;
    this.#name = target && publicName(target);
    this.#upstream = target?.serverId;
    this.#revision = exchange.revision.config.revision;
    this.#requestTimeline = exchange.timeline;
    this.#endedOn = Date.now();
    this.#startedAt = exchange.startedAt;
    this.#endedAt = performance.now();
  }

  view(): Decision {
    const durationMs = this.#endedAt - this.#startedAt;
    const steps = [...(this.#requestTimeline?.steps() ?? []), ...this.timeline.steps()];
    const omitted = this.timeline.omitted + (this.#requestTimeline?.omitted ?? 0);
    return {
      requestId: this.timeline.requestId,
      time: new Date(this.#endedOn - durationMs).toISOString(),
      user: this.#user,
      tenant: this.#tenant,
      kind: this.#kind,
      name: this.#name,
      upstream: this.#upstream,
      revision: this.#revision,
      outcome: this.outcome ?? 'error',
      cause: this.#cause,
      durationMs: rounded(durationMs),
      steps: steps.toSorted((a, b) => a.startedAt - b.startedAt).map((step) => this.#stepView(step)),
      omittedSteps: omitted || undefined,
    };
  }

  #stepView({ plugin, hook, mode, verdict, code, ...step }: Step): DecisionStep {
    return {
      plugin,
      hook,
      mode,
      verdict,
      code,
      findings: step.findings,
      ...step.ruling,
      overriddenBy: step.overridden ? this.#tenant : undefined,
      shadow: step.shadow || undefined,
      startMs: rounded(step.startedAt - this.#startedAt),
      durationMs: rounded(step.durationMs),
    };
  }
}
