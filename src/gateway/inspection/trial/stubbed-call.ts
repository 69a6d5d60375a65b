import type { CallKind } from '../../../api/hooks.ts';
import type { Step } from '../../../api/policy/case.ts';
import type { PrePayload } from '../../../pipeline/post-hooks.ts';
import type { RuleCall } from '../../../pipeline/rules.ts';
import type { JsonObject } from '../../../util/json.ts';
import { CallError } from '../../call-error.ts';
import { Call, type CallOutcome } from '../../call/call.ts';
import type { Exchange } from '../../call/exchange.ts';
import type { Target } from '../../target.ts';
import { definitionIn } from './annotations.ts';
import type { TrialContext } from './context.ts';
import { findDestination } from './destination.ts';
import { stubReply, type StubReply } from './stub-upstream.ts';

export interface TrialOutcome {
  refused?: CallError;
  request?: JsonObject;
  result?: unknown;
}

/** A call whose upstream is the answer that the case gives. */
export class StubbedCall extends Call<CallKind, Target, TrialOutcome> {
  readonly #step: Step;
  readonly #context: TrialContext;
  #request: JsonObject | undefined;
  #answer: StubReply | undefined;

  constructor(exchange: Exchange, target: Target, step: Step, context: TrialContext) {
    super(exchange, { ...target, definition: definitionIn(context, target) });
    this.#step = step;
    this.#context = context;
  }

  /** It stands for an MCP client with elicitation. A2A has no way to ask. */
  override get canAsk(): boolean {
    return this.requested.kind !== 'agent';
  }

  override ruleCall(): RuleCall {
    const { now } = this.#step;
    return { ...super.ruleCall(), ...(now !== undefined && { now: new Date(now) }) };
  }

  reroute(name: string): Target {
    const { kind } = this.requested;
    const target = { kind, name, ...findDestination(this.exchange.revision, this.#context.spec, kind, name) };
    return { ...target, definition: definitionIn(this.#context, target) };
  }

  async send(request: PrePayload<CallKind>): Promise<StubReply | CallError> {
    const answer = stubReply(this.target.kind, this.target.name, this.#step.upstream);
    this.#request = request;
    if (!(answer instanceof CallError)) this.#answer = answer;
    return answer;
  }

  reply(outcome: CallOutcome<CallKind>): TrialOutcome {
    const request = this.#request;
    if (!(outcome instanceof CallError)) return { request, result: this.#answer?.join(outcome) };
    if (outcome.type === 'upstream_error') return { request, result: { error: outcome.message } };
    return { request, refused: outcome };
  }
}
