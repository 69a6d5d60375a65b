// Turns what the pipeline and the access rules refuse into a CallError, a kept decision and a log line.
import type { DecisionCause, DecisionOutcome } from '../../api/policy/decision.ts';
import type { Failure } from '../../pipeline/failure.ts';
import type { Headers } from '../../pipeline/payloads.ts';
import { PluginError } from '../../pipeline/plugin-error.ts';
import type { Refusal } from '../../pipeline/refusal.ts';
import { replyFor, withRunNotice, type Run } from '../../pipeline/reply.ts';
import { clipped } from '../../pipeline/timeline.ts';
import { CallError, GatewayErrorCode, type CallErrorType } from '../call-error.ts';
import type { Target } from '../target.ts';
import type { DecisionCategory } from '../telemetry/decisions/decision-log.ts';
import type { DecisionRecord } from '../telemetry/decisions/decision-record.ts';
import { logDenial, logRefusal } from '../telemetry/log.ts';
import type { Exchange } from './exchange.ts';

/** What was refused. Within a call, that has a decision already, with the steps so far. */
export interface Refused {
  target?: Target | undefined;
  decision?: DecisionRecord | undefined;
}

function keep(
  exchange: Exchange,
  refused: Refused,
  outcome: DecisionOutcome,
  cause: DecisionCause,
  category?: DecisionCategory,
): DecisionRecord {
  const { decisions } = exchange.replica;
  const { target, decision = decisions.open(exchange.requestId) } = refused;
  const isNoCall = target === undefined && exchange.caller.source === 'anonymous';
  decision.settle(exchange, target, outcome, cause);
  decisions.keep(decision, category ?? (isNoCall ? 'rejected' : 'refused'));
  return decision;
}

function typeOf(refusal: Refusal): CallErrorType & DecisionOutcome {
  if (refusal.type === 'violation') return 'blocked';
  return refusal.error.code === 'CALL_CANCELLED' ? 'cancelled' : 'plugin_error';
}

function errorFor({ requestId }: Exchange, refusal: Refusal, run: Run | undefined): CallError {
  const { status, headers, error } = replyFor(refusal, run);
  // An MCP client shows the error, and not the header that `hookgate explain` could be given.
  const data = { ...error.data, request_id: requestId };
  return new CallError(typeOf(refusal), { ...error, data, status, headers });
}

/** Any plugin can write anything into `details`, so it counts only if it names a rule that is known to have fired. */
function ruleOf(refusal: Refusal, { decision }: Refused): string | undefined {
  const named = refusal.type === 'violation' ? refusal.violation.details?.rule : undefined;
  if (named === undefined) return undefined;
  const own = decision?.timeline.steps().filter(({ plugin }) => plugin === refusal.plugin);
  return own?.flatMap(({ ruling }) => ruling?.rules ?? []).find((rule) => rule === named);
}

/** Records a refusal of the pipeline, and gives its error. */
export function refuse(
  exchange: Exchange,
  refusal: Refusal,
  refused: Refused = {},
  run = exchange.run,
): CallError {
  const outcome = typeOf(refusal);
  // A caller that gives up while a plugin is at work is nobody's fault.
  if (outcome !== 'cancelled') {
    const { plugin, hook, type } = refusal;
    const code = clipped(type === 'violation' ? refusal.violation.code : refusal.error.code);
    const reason = type === 'error' && plugin === undefined ? refusal.error.message : undefined;
    const cause = { plugin, hook, code, rule: ruleOf(refusal, refused), reason };
    logRefusal(exchange, keep(exchange, refused, outcome, cause).view());
  }
  return errorFor(exchange, refusal, run);
}

/** The error for a plugin's edit that the caller's protocol cannot carry. */
export function unusableEdit(exchange: Exchange, message: string): CallError {
  const error = new PluginError('PLUGIN_INVALID_RESULT', message);
  return errorFor(exchange, { type: 'error', hook: '', error }, exchange.run);
}

interface Denial {
  /** An access rule, or the hook on which a plugin said no. */
  deniedBy: string;
  cause: DecisionCause;
  /** For the caller. */
  message: string;
  headers?: Headers;
}

/** Records a denial, and gives its error. A retry, a later round or a task's poll can be denied after the tool ran. */
export function deny(exchange: Exchange, refused: Refused, denial: Denial): CallError {
  const { run } = exchange;
  logDenial(exchange, keep(exchange, refused, 'denied', denial.cause).view(), denial.deniedBy);
  return new CallError('denied', {
    code: GatewayErrorCode.denied,
    message: withRunNotice(denial.message, run),
    data: run && { tool_ran: true },
    status: 403,
    headers: denial.headers,
  });
}

/** A request that the gateway rejected by itself, before it was a call. */
export function noteRejection(exchange: Exchange, { status, message }: CallError): void {
  const outcome = status === 401 || status === 403 ? 'denied' : 'error';
  keep(exchange, {}, outcome, { code: `HTTP_${status}`, reason: clipped(message) }, 'rejected');
}

/** A call by a name that is not on offer. Its caller is not told if, or why, a tool is held back. */
export function noteNotOffered(exchange: Exchange, target: Target, held: DecisionCause | undefined): void {
  const cause = held ?? {
    code: 'NOT_OFFERED',
    reason: `The gateway offers no such ${target.kind} to this caller.`,
  };
  keep(exchange, { target }, 'denied', cause, 'rejected');
}

/** An upstream's error, as the post hooks are given it. */
export function failureOf({ message, data, upstreamStatus, timedOut }: CallError): { failure: Failure } {
  return { failure: { message, data, status: upstreamStatus, timedOut } };
}

/** The same error, with its text as the post hooks left it. */
export function withEdits(error: CallError, edited: Failure | undefined): CallError {
  return error.with({ message: edited?.message ?? '', data: edited?.data });
}
