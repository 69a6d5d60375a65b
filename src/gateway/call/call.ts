import type { CallKind } from '../../api/hooks.ts';
import { ErrorCode } from '../../mcp/jsonrpc.ts';
import type { Selection } from '../../pipeline/chain-index.ts';
import type { ChainRun } from '../../pipeline/chain-run.ts';
import type { Counts } from '../../pipeline/masking.ts';
import type { PluginObserver } from '../../pipeline/observer.ts';
import type { Headers } from '../../pipeline/payloads.ts';
import type { PostPayload, PrePayload } from '../../pipeline/post-hooks.ts';
import type { RuleCall, RuleTarget } from '../../pipeline/rules.ts';
import type { Timeline } from '../../pipeline/timeline.ts';
import type { JsonObject } from '../../util/json.ts';
import type { Signal } from '../../util/signal.ts';
import type { Caller } from '../auth/caller.ts';
import { invalid, type CallError } from '../call-error.ts';
import type { Revision } from '../config/revision.ts';
import { routeTo, type Route } from '../config/routes.ts';
import { Conversation, conversationIdOf } from '../rules/conversation.ts';
import type { Target } from '../target.ts';
import type { TraceHeaders } from '../telemetry/trace-context.ts';
import type { Exchange } from './exchange.ts';
import { HookInput } from './hook-input.ts';
import { CallRecord } from './record.ts';

/** What an upstream answered. */
export interface UpstreamResult<Kind extends CallKind> {
  /** One payload for each part that the post hooks must see. */
  outputs: readonly PostPayload<Kind>[];
  /** It is the gateway's own answer, for a target that never got the call. */
  unsent?: boolean | undefined;
  /** The call goes on after this result, as a task or with more input. */
  isInterim?: boolean | undefined;
}

/** The parts of a result as the post hooks left them, or why there is no result. */
export type CallOutcome<Kind extends CallKind> = readonly PostPayload<Kind>[] | CallError;

/**
 * - `run`: it sets the target to work.
 * - `lookup`: it asks about the target, as for completions.
 * - `followUp`: it is about work that an earlier call began, such as a task.
 */
export type Purpose = 'run' | 'lookup' | 'followUp';

/** The consent that a call has, which goes with it from one round to the next. */
export interface Consent {
  /** The digest of what the caller's person was asked, and their answer. */
  question?: string | undefined;
  isConfirmed?: boolean | undefined;
  /** Shows that the approvals which it needs were used by this same call. */
  pass?: string | undefined;
}

/**
 * One call of a tool, prompt, resource or agent. Every step of the call path gets this same object, and so do the
 * pipeline and the upstream. Each inbound protocol has a subclass, which says how to send the call and how to reply.
 */
export abstract class Call<
  Kind extends CallKind = CallKind,
  To extends Target<Kind> = Target<Kind>,
  Reply = unknown,
> extends HookInput {
  /** The target that the caller named. */
  readonly requested: To;
  readonly route: Route;
  readonly caller: Caller;
  /** Aborts when the caller cancels. */
  readonly signal: Signal;
  readonly record: CallRecord;
  readonly hooks: ChainRun;

  // The pipeline reads these.
  readonly serverId: string | undefined;
  readonly chainPre: readonly string[] | undefined;
  readonly chainPost: readonly string[] | undefined;
  readonly selection: Selection;
  readonly trace: TraceHeaders | undefined;
  readonly observer: PluginObserver | undefined;
  readonly timeline: Timeline;

  /** Where the present attempt goes. A plugin may have put it in place of `requested`. */
  target: To;
  /** The trace context of the present attempt. */
  upstreamTrace: TraceHeaders | undefined;
  /** For the upstream: trace context, and what plugins added. Never the caller's own headers. */
  upstreamHeaders: Headers | undefined;
  /** It must not be sent again, whatever a plugin asks. */
  isFinal = false;
  /** Whether the post hooks changed the outcome, and what in it has become placeholders. */
  modified = false;
  masked: Counts | undefined;

  // The rules read these.
  purpose: Purpose = 'run';
  consent: Consent | undefined;
  /** Set when it is refused until the caller's person has answered this. */
  question: { digest: string; text: string } | undefined;
  /** The error with which rules, approval or labels stop the call, if they do. */
  ruled: Promise<CallError | undefined> | undefined;
  #conversation: Conversation | undefined;

  /** `traceContext` is for a protocol that carries W3C context in its messages. It wins over the HTTP headers. */
  constructor(exchange: Exchange, target: To, signal = exchange.signal, traceContext?: JsonObject) {
    super(exchange);
    const { revision, caller } = exchange;
    this.requested = target;
    this.target = target;
    this.route = routeTo(revision, caller.tenant, target);
    this.caller = caller;
    this.signal = signal;
    this.record = new CallRecord(exchange, target, traceContext);

    this.serverId = target.serverId;
    this.chainPre = target.chainPre;
    this.chainPost = target.chainPost;
    this.selection = this.route.plugins;
    this.trace = this.record.trace;
    this.observer = this.record.observer;
    this.timeline = this.record.decision.timeline;
    this.hooks = revision.plugins.chain.begin(this);
  }

  /** Whether its protocol can put `question` to the caller's person. */
  get canAsk(): boolean {
    return false;
  }

  /** Tells one session of the caller from another, in a protocol that has them. */
  get sessionKey(): string | undefined {
    return undefined;
  }

  get hasConversation(): boolean {
    return this.#conversation !== undefined;
  }

  get conversation(): Conversation {
    const { revision, headers } = this.exchange;
    return (this.#conversation ??= new Conversation(
      revision,
      this.caller,
      conversationIdOf(headers, this.sessionKey),
    ));
  }

  ruleCall(): RuleCall {
    return {
      caller: this.caller,
      target: withDefinition(this.target, this.exchange.revision),
      now: new Date(),
      isFollowUp: this.purpose === 'followUp',
      listedTools: () => this.exchange.revision.upstreams.catalogue().lists.tools.values(),
      readLabels: (place) => this.conversation.read(place),
      bringLabels: (place, settings, labels) => {
        const bring = (): Promise<void> | undefined => this.conversation.bring(place, settings, labels);
        // A call that is refused brings nothing into the conversation, in a shadow's view either.
        return place.shadow ? this.ruled?.then((refused) => (refused ? undefined : bring())) : bring();
      },
    };
  }

  /** The target of a name that a plugin has put in place of the caller's. */
  abstract reroute(name: string): To | undefined;

  /** The error for when `reroute` finds none. */
  noSuchTarget(): CallError {
    const message = `A plugin sent the call on to a ${this.requested.kind} that does not exist.`;
    return invalid(ErrorCode.invalidParams, message);
  }

  /** Makes one attempt at `target`, with the request as the steps before left it. */
  abstract send(request: PrePayload<Kind>): Promise<UpstreamResult<Kind> | CallError>;

  /** Puts the outcome into the form of the caller's protocol. */
  abstract reply(outcome: CallOutcome<Kind>): Reply;
}

/** A tool has the same annotations by every route. */
function withDefinition(target: Target, { upstreams }: Revision): RuleTarget {
  const { kind, name, serverId, definition } = target;
  if (kind !== 'tool' || definition !== undefined) return target;
  const listed = upstreams.catalogue().lists.tools.get(name);
  return { kind, name, serverId, definition: listed?.serverId === serverId ? listed?.definition : undefined };
}
