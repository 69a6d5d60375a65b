import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { CallResult, Mismatch, StatedCall, Step } from '../../../api/policy/case.ts';
import { isRefusal } from '../../../api/policy/decision.ts';
import { isJsonObject } from '../../../util/json.ts';
import { CallError, rejected } from '../../call-error.ts';
import { missingPlugins } from '../../call/authenticate.ts';
import type { Consent } from '../../call/call.ts';
import { Exchange } from '../../call/exchange.ts';
import { JSON_HEADERS } from '../../call/headers.ts';
import { runPostRequestHook, runPreRequestHook } from '../../call/http-hooks.ts';
import { runCall } from '../../call/path.ts';
import { noteRejection } from '../../call/refusals.ts';
import { wordRpcError } from '../../inbound/jsonrpc/answer.ts';
import { Conversation, conversationIdOf } from '../../rules/conversation.ts';
import type { Target } from '../../target.ts';
import { annotationsWarning } from './annotations.ts';
import type { TrialContext } from './context.ts';
import { destinationWarning, findDestination } from './destination.ts';
import { identityOf } from './identity.ts';
import { caseOutcomeOf, judge } from './judge.ts';
import { requestOf, targetOf } from './stub-upstream.ts';
import { StubbedCall, type TrialOutcome } from './stubbed-call.ts';

export type CallStep = Step & { call: StatedCall };

interface Round extends TrialOutcome {
  exchange: Exchange;
  target?: Target;
  /** The digest of what the caller's person is asked. */
  question?: string | undefined;
  wasAsked?: boolean;
}

const NOT_ASKED: Mismatch = {
  field: 'confirm',
  expected: "a question to the caller's person",
  actual: 'none, and the call ran',
};

/** A request that no client sent. Its socket is never connected. */
function trialExchange({ call, headers = {} }: CallStep, { replica, revision }: TrialContext): Exchange {
  const request = new IncomingMessage(new Socket());
  const written = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value] as const);
  request.method = 'POST';
  request.headers = { ...JSON_HEADERS, ...Object.fromEntries(written) };
  const path = call.agent === undefined ? '/mcp' : `/a2a/${call.agent}`;
  const arrival = { request, response: new ServerResponse(request), path, wordError: wordRpcError };
  return new Exchange(arrival, replica, revision);
}

/** Takes the steps of a real request, except that no credential is read: the case says who is calling. */
async function serve(
  exchange: Exchange,
  step: CallStep,
  context: TrialContext,
  consent?: Consent,
): Promise<Round> {
  const { revision, spec } = context;
  const { chain } = revision.plugins;
  const refuse = (refused: CallError): Round => {
    if (refused.type === 'rejected') noteRejection(exchange, refused);
    return { exchange, refused };
  };

  const early =
    missingPlugins(revision) ?? (chain.uses('http_pre_request') && (await runPreRequestHook(exchange)));
  if (early) return refuse(early);
  const caller = revision.tenants.admit(
    identityOf(step.caller ?? {}, revision.config, spec),
    exchange.headers,
  );
  if (caller instanceof CallError) return refuse(caller);
  exchange.caller = caller;

  const { kind, name } = targetOf(step.call);
  const { withheld, ...destination } = findDestination(revision, spec, kind, name);
  const serverId = step.call.server ?? destination.serverId;
  if (withheld !== undefined && serverId === destination.serverId) {
    return refuse(rejected(403, `The tool is not offered. ${withheld}`));
  }
  const call = new StubbedCall(exchange, { ...destination, kind, name, serverId }, step, context);
  call.consent = consent;
  const outcome = await runCall(call, requestOf(step.call));

  const { target, question } = call;
  const refused = chain.uses('http_post_request') && (await runPostRequestHook(exchange, 200, JSON_HEADERS));
  return refused
    ? { exchange, target, request: outcome.request, refused }
    : { ...outcome, exchange, target, question: question?.digest };
}

async function runRound(step: CallStep, context: TrialContext, consent?: Consent): Promise<Round> {
  const exchange = trialExchange(step, context);
  const round = await serve(exchange, step, context, consent).finally(() => exchange.release());
  // Shadows and fire_and_forget plugins end after the call.
  await context.revision.plugins.chain.holds.allReleased();
  return round;
}

/** A client that is asked sends the call again with its person's answer. */
async function runAndAnswer(step: CallStep, context: TrialContext): Promise<Round> {
  const first = await runRound(step, context);
  const { question } = first;
  if (question === undefined || step.confirm === undefined) return first;
  const answered = await runRound(step, context, { question, isConfirmed: step.confirm === 'accept' });
  return { ...answered, wasAsked: true };
}

async function labelsAfter({ revision, caller, headers }: Exchange): Promise<string[] | undefined> {
  const conversation = new Conversation(revision, caller, conversationIdOf(headers));
  // It reads as a Plugin of the caller's tenant would, which sees the labels of all live ones.
  const labels = await conversation.read({ name: '', tenant: caller.tenant });
  return labels.length > 0 ? labels : undefined;
}

/** `approvalIds` are of the requests that the call waits for. */
export async function runCallStep(
  step: CallStep,
  context: TrialContext,
): Promise<{ result: CallResult; mismatches: Mismatch[]; approvalIds: string[] }> {
  const { replica, revision, spec, trial } = context;
  let last = await runAndAnswer(step, context);
  for (let count = 1; count < (step.repeat ?? 1); count += 1) last = await runAndAnswer(step, context);

  const { exchange, refused, request } = last;
  const decisions = replica.decisions.find({ requestId: exchange.requestId, limit: 10 });
  const decision = decisions.find(({ outcome }) => isRefusal(outcome)) ?? decisions[0];
  if (decision === undefined) throw new Error('A call ended without a decision.');
  const result = {
    outcome: caseOutcomeOf(decision),
    decision,
    refusal: refused?.message,
    request,
    result: last.result,
    labels: await labelsAfter(exchange),
    warning:
      destinationWarning(revision, spec, step.call) ?? annotationsWarning(context, last.target, decision),
  };
  // The id is random, and could hold by chance a text that the case looks for.
  const { request_id: _id, ...details } = isJsonObject(refused?.data) ? refused.data : {};
  const received = refused ? { message: refused.message, ...details } : (last.result ?? null);
  const ranUnasked = step.confirm !== undefined && request !== undefined && !last.wasAsked;
  return {
    result,
    mismatches: [
      ...judge({ expect: step.expect, verdicts: trial.verdicts }, result, received),
      ...(ranUnasked ? [NOT_ASKED] : []),
    ],
    approvalIds: [details.approval_ids].flat().filter((id) => typeof id === 'string'),
  };
}
