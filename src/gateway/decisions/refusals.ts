import type { DecisionCause, DecisionOutcome } from '../../api/policy/decision.ts';
import type { Refusal } from '../../pipeline/refusal.ts';
import { clipped } from '../../pipeline/timeline.ts';
import type { Exchange } from '../exchange.ts';
import type { ErrorReply } from '../http-error.ts';
import { isCancellation, logDenial, logRefusal, type Target } from '../telemetry/log.ts';
import type { KeptDecision } from './kept-decision.ts';

/** What was refused. Within a call, that has a decision already, with the steps so far. */
export interface Refused {
  target?: Target;
  decision?: KeptDecision;
}

function keep(
  exchange: Exchange,
  refused: Refused,
  outcome: DecisionOutcome,
  cause: DecisionCause,
): KeptDecision {
  const { decisions } = exchange.replica;
  const { target, decision = decisions.open(exchange.requestId) } = refused;
  decision.settle(exchange, target, outcome, cause);
  decisions.keep(
    decision,
    target === undefined && exchange.caller.source === 'anonymous' ? 'turnedAway' : 'refused',
  );
  return decision;
}

export function noteRefusal(exchange: Exchange, refusal: Refusal, refused: Refused): void {
  if (isCancellation(refusal)) return;
  const { plugin, hook, type } = refusal;
  const code = clipped(type === 'violation' ? refusal.violation.code : refusal.error.code);
  const reason = type === 'error' && plugin === undefined ? refusal.error.message : undefined;
  const cause = { plugin, hook, code, reason };
  const decision = keep(exchange, refused, type === 'violation' ? 'blocked' : 'plugin_error', cause);
  logRefusal(exchange, decision.view());
}

/** `deniedBy` is an access rule, or the hook on which a plugin said no. */
export function noteDenial(
  exchange: Exchange,
  refused: Refused,
  deniedBy: string,
  cause: DecisionCause,
): void {
  logDenial(exchange, keep(exchange, refused, 'denied', cause).view(), deniedBy);
}

function keepTurnedAway(
  exchange: Exchange,
  target: Target | undefined,
  outcome: DecisionOutcome,
  cause: DecisionCause,
): void {
  const { decisions } = exchange.replica;
  const decision = decisions.open(exchange.requestId);
  decision.settle(exchange, target, outcome, cause);
  decisions.keep(decision, 'turnedAway');
}

/** A request that the gateway refused by itself, before it was a call. */
export function noteTurnedAway(exchange: Exchange, { status, error }: ErrorReply): void {
  const outcome = status === 401 || status === 403 ? 'denied' : 'error';
  keepTurnedAway(exchange, undefined, outcome, { code: `HTTP_${status}`, reason: clipped(error.message) });
}

/** A call by a name that is not on offer. Its caller is not told that a pin is the cause. */
export function noteNotOffered(exchange: Exchange, target: Target, isUnpinned: boolean): void {
  const cause = isUnpinned
    ? {
        code: 'TOOL_NOT_PINNED',
        reason: "The tool is new or has changed, and its upstream's pinnedTools holds it back.",
      }
    : { code: 'NOT_OFFERED', reason: `The gateway offers no such ${target.kind} to this caller.` };
  keepTurnedAway(exchange, target, 'denied', cause);
}
