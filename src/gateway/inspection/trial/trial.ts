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
import type { Target } from '../../target.ts';
import { DecisionLog } from '../../telemetry/decisions/decision-log.ts';
import { Metrics } from '../../telemetry/metrics.ts';
import { identityOf } from './identity.ts';
import { caseOutcomeOf, judge } from './judge.ts';
import { doubtAbout, findRoute, type WrittenSpec } from './route.ts';
import { requestOf, standInReply, targetOf, type StandInReply } from './stand-in.ts';
import { statedPlugins } from './stated-verdicts.ts';

interface Ending {
  refused?: CallError;
  request?: JsonObject;
  result?: unknown;
}

/** A request that no client sent. Its socket is never connected. */
function madeUpExchange({ call, headers = {} }: TrialCall, replica: Replica, revision: Revision): Exchange {
  const request = new IncomingMessage(new Socket());
  const written = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value] as const);
  request.method = 'POST';
  request.headers = { ...JSON_HEADERS, ...Object.fromEntries(written) };
  const path = call.agent === undefined ? '/mcp' : `/a2a/${call.agent}`;
  const arrival = { request, response: new ServerResponse(request), path, wordError: wordRpcError };
  return new Exchange(arrival, replica, revision);
}

/** A call whose upstream is the answer that the case gives. */
class StandInCall extends Call<CallKind, Target, Ending> {
  readonly #trial: TrialCall;
  readonly #spec: WrittenSpec;
  #request: JsonObject | undefined;
  #answer: StandInReply | undefined;

  constructor(exchange: Exchange, target: Target, trial: TrialCall, spec: WrittenSpec) {
    super(exchange, target);
    this.#trial = trial;
    this.#spec = spec;
  }

  reroute(name: string): Target {
    const { kind } = this.requested;
    return { kind, name, ...findRoute(this.exchange.revision, this.#spec, kind, name) };
  }

  async send(request: PrePayload<CallKind>): Promise<StandInReply | CallError> {
    const answer = standInReply(this.target.kind, this.target.name, this.#trial.upstream);
    this.#request = request;
    if (!(answer instanceof CallError)) this.#answer = answer;
    return answer;
  }

  reply(outcome: CallOutcome<CallKind>): Ending {
    const request = this.#request;
    if (!(outcome instanceof CallError)) return { request, result: this.#answer?.join(outcome) };
    if (outcome.type === 'upstream_error') return { request, result: { error: outcome.message } };
    return { request, refused: outcome };
  }
}

/** The steps of a real request, less the reading of a credential: the case says who is calling. */
async function play(exchange: Exchange, trial: TrialCall, spec: WrittenSpec): Promise<Ending> {
  const { revision } = exchange;
  const { chain } = revision.plugins;
  const turnedAway = (refused: CallError): Ending => {
    if (refused.type === 'rejected') noteRejection(exchange, refused);
    return { refused };
  };

  const early =
    missingPlugins(revision) ?? (chain.uses('http_pre_request') && (await runPreRequestHook(exchange)));
  if (early) return turnedAway(early);
  const caller = revision.tenants.admit(identityOf(trial, revision.config, spec), exchange.headers);
  if (caller instanceof CallError) return turnedAway(caller);
  exchange.caller = caller;

  const { kind, name } = targetOf(trial.call);
  const { withheld, ...route } = findRoute(revision, spec, kind, name);
  const serverId = trial.call.server ?? route.serverId;
  if (withheld !== undefined && serverId === route.serverId) {
    return turnedAway(rejected(403, `The tool is not offered. ${withheld}`));
  }
  const call = new StandInCall(exchange, { ...route, kind, name, serverId }, trial, spec);
  const ending = await runCall(call, requestOf(trial.call));

  const refused = chain.uses('http_post_request') && (await runPostRequestHook(exchange, 200, JSON_HEADERS));
  return refused ? { request: ending.request, refused } : ending;
}

async function playRepeatedly(
  trial: TrialCall,
  replica: Replica,
  revision: Revision,
  spec: WrittenSpec,
): Promise<CaseResult> {
  let last: Ending & { requestId?: string } = {};
  for (let count = 0; count < (trial.repeat ?? 1); count += 1) {
    const exchange = madeUpExchange(trial, replica, revision);
    const ending = await play(exchange, trial, spec).finally(() => exchange.release());
    last = { ...ending, requestId: exchange.requestId };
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
    warning: doubtAbout(revision, spec, trial.call),
  };
  // The id is random, and could hold by chance a text that the case looks for.
  const { request_id: _id, ...details } = isJsonObject(refused?.data) ? refused.data : {};
  const received = refused ? { message: refused.message, ...details } : (result ?? null);
  return { ...observed, mismatches: judge(trial, observed, received) };
}

/**
 * Sends a made-up call down the call path of `live`. It leaves no trace in the replica's limits, breakers,
 * metrics, spans or decisions. `spec` is the Gateway as written, where `live` was built from less than that.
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
  const standIns = statedPlugins(trial, live.config.plugins);
  const plugins = await live.plugins.forTrial({ standIns, logger, cleanup });
  const apart = { ...replica, logger, metrics: new Metrics(), decisions: new DecisionLog() };
  return await playRepeatedly(trial, apart, { ...live, plugins, tracer: undefined }, spec);
}
