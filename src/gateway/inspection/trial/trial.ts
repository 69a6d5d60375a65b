import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { CallKind } from '../../../api/hooks.ts';
import type { CaseResult, TrialCall } from '../../../api/policy/case.ts';
import { isRefusal } from '../../../api/policy/decision.ts';
import type { PrePayload } from '../../../pipeline/post-hooks.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { CallError, rejected } from '../../call-error.ts';
import { missingPlugins } from '../../call/authenticate.ts';
import { Call, type CallOutcome } from '../../call/call.ts';
import { Exchange, type Replica } from '../../call/exchange.ts';
import { JSON_HEADERS } from '../../call/headers.ts';
import { runPostRequestHook, runPreRequestHook } from '../../call/http-hooks.ts';
import { runCall } from '../../call/path.ts';
import { noteRejection } from '../../call/refusals.ts';
import type { Revision } from '../../config/revision.ts';
import { wordRpcError } from '../../inbound/jsonrpc/answer.ts';
import { EmbeddedStore } from '../../state/embedded-store.ts';
import { SharedState } from '../../state/shared-state.ts';
import type { Target } from '../../target.ts';
import { DecisionLog } from '../../telemetry/decisions/decision-log.ts';
import { Metrics } from '../../telemetry/metrics.ts';
import { identityOf } from './identity.ts';
import { caseOutcomeOf, judge } from './judge.ts';
import { unknownToolWarning, findDestination, type WrittenSpec } from './destination.ts';
import { requestOf, stubReply, targetOf, type StubReply } from './stub-upstream.ts';
import { statedPlugins } from './stated-verdicts.ts';

interface TrialOutcome {
  refused?: CallError;
  request?: JsonObject;
  result?: unknown;
}

/** A request that no client sent. Its socket is never connected. */
function trialExchange({ call, headers = {} }: TrialCall, replica: Replica, revision: Revision): Exchange {
  const request = new IncomingMessage(new Socket());
  const written = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value] as const);
  request.method = 'POST';
  request.headers = { ...JSON_HEADERS, ...Object.fromEntries(written) };
  const path = call.agent === undefined ? '/mcp' : `/a2a/${call.agent}`;
  const arrival = { request, response: new ServerResponse(request), path, wordError: wordRpcError };
  return new Exchange(arrival, replica, revision);
}

/** A call whose upstream is the answer that the case gives. */
class StubbedCall extends Call<CallKind, Target, TrialOutcome> {
  readonly #trial: TrialCall;
  readonly #spec: WrittenSpec;
  #request: JsonObject | undefined;
  #answer: StubReply | undefined;

  constructor(exchange: Exchange, target: Target, trial: TrialCall, spec: WrittenSpec) {
    super(exchange, target);
    this.#trial = trial;
    this.#spec = spec;
  }

  reroute(name: string): Target {
    const { kind } = this.requested;
    return { kind, name, ...findDestination(this.exchange.revision, this.#spec, kind, name) };
  }

  async send(request: PrePayload<CallKind>): Promise<StubReply | CallError> {
    const answer = stubReply(this.target.kind, this.target.name, this.#trial.upstream);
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

/** Takes the steps of a real request, except that no credential is read: the case says who is calling. */
async function runOnce(exchange: Exchange, trial: TrialCall, spec: WrittenSpec): Promise<TrialOutcome> {
  const { revision } = exchange;
  const { chain } = revision.plugins;
  const refuse = (refused: CallError): TrialOutcome => {
    if (refused.type === 'rejected') noteRejection(exchange, refused);
    return { refused };
  };

  const early =
    missingPlugins(revision) ?? (chain.uses('http_pre_request') && (await runPreRequestHook(exchange)));
  if (early) return refuse(early);
  const caller = revision.tenants.admit(identityOf(trial, revision.config, spec), exchange.headers);
  if (caller instanceof CallError) return refuse(caller);
  exchange.caller = caller;

  const { kind, name } = targetOf(trial.call);
  const { withheld, ...destination } = findDestination(revision, spec, kind, name);
  const serverId = trial.call.server ?? destination.serverId;
  if (withheld !== undefined && serverId === destination.serverId) {
    return refuse(rejected(403, `The tool is not offered. ${withheld}`));
  }
  const call = new StubbedCall(exchange, { ...destination, kind, name, serverId }, trial, spec);
  const outcome = await runCall(call, requestOf(trial.call));

  const refused = chain.uses('http_post_request') && (await runPostRequestHook(exchange, 200, JSON_HEADERS));
  return refused ? { request: outcome.request, refused } : outcome;
}

async function runTrial(
  trial: TrialCall,
  replica: Replica,
  revision: Revision,
  spec: WrittenSpec,
): Promise<CaseResult> {
  let last: TrialOutcome & { requestId?: string } = {};
  for (let count = 0; count < (trial.repeat ?? 1); count += 1) {
    const exchange = trialExchange(trial, replica, revision);
    const outcome = await runOnce(exchange, trial, spec).finally(() => exchange.release());
    last = { ...outcome, requestId: exchange.requestId };
    // Shadows and fire_and_forget plugins end after the call.
    await revision.plugins.chain.holds.allReleased();
  }

  const { requestId, refused, request, result } = last;
  const decisions = replica.decisions.find({ requestId, limit: 10 });
  const decision = decisions.find(({ outcome }) => isRefusal(outcome)) ?? decisions[0];
  if (decision === undefined) throw new Error('A call ended without a decision.');
  const observed = {
    outcome: caseOutcomeOf(decision),
    decision,
    refusal: refused?.message,
    request,
    result,
    warning: unknownToolWarning(revision, spec, trial.call),
  };
  // The id is random, and could hold by chance a text that the case looks for.
  const { request_id: _id, ...details } = isJsonObject(refused?.data) ? refused.data : {};
  const received = refused ? { message: refused.message, ...details } : (result ?? null);
  return { ...observed, mismatches: judge(trial, observed, received) };
}

/**
 * Sends a made-up call down the call path of `live`. It leaves no trace in the replica's limits, breakers,
 * labels, approvals, metrics, spans or decisions. Give `spec` if `live` leaves out some of the Gateway, such as its upstreams.
 */
export async function tryCall(
  replica: Replica,
  live: Revision,
  trial: TrialCall,
  spec = live.config.gateway.spec,
): Promise<CaseResult> {
  await using cleanup = new AsyncDisposableStack();
  cleanup.defer(live.hold());
  const logger = replica.logger.child({}, { level: 'silent' });
  const stubs = statedPlugins(trial, live.config.plugins);
  const plugins = await live.plugins.forTrial({ stubs, logger, cleanup });
  const isolated = { ...replica, logger, metrics: new Metrics(), decisions: new DecisionLog() };
  const store = new EmbeddedStore(undefined, logger);
  cleanup.defer(() => store.close());
  const sharedState = new SharedState(live.config.installation.key, store);
  return await runTrial(trial, isolated, { ...live, plugins, sharedState, tracer: undefined }, spec);
}
