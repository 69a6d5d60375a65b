import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { JsonObject } from '../../api/json.ts';
import type { CaseResult, TrialCall } from '../../api/policy/case.ts';
import { isRefusal } from '../../api/policy/decision.ts';
import { callThrough, nameOf } from '../call-path.ts';
import { DecisionLog } from '../decisions/decision-log.ts';
import { noteTurnedAway } from '../decisions/refusals.ts';
import { Exchange } from '../exchange.ts';
import { HttpError, JSON_HEADERS, type ErrorReply } from '../http-error.ts';
import { runPostRequestHook, runPreRequestHook } from '../http/hooks.ts';
import { requirePlugins } from '../plugin-calls.ts';
import type { Replica } from '../replica.ts';
import type { Revision } from '../revision.ts';
import { Metrics } from '../telemetry/metrics.ts';
import { identityOf } from './identity.ts';
import { caseOutcomeOf, judge } from './judge.ts';
import { doubtAbout, findRoute, type WrittenSpec } from './route.ts';
import { requestOf, standInReply, targetOf } from './stand-in.ts';
import { statedPlugins } from './stated-verdicts.ts';

interface Ending {
  refused?: ErrorReply;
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
  const arrival = { request, response: new ServerResponse(request), path, errorFormat: 'jsonrpc' } as const;
  return new Exchange(arrival, replica, revision);
}

async function callStandIn(exchange: Exchange, trial: TrialCall, spec: WrittenSpec): Promise<Ending> {
  const { revision } = exchange;
  const { kind, name } = targetOf(trial.call);
  const { withheld, ...route } = findRoute(revision, spec, kind, name);
  const serverId = trial.call.server ?? route.serverId;
  if (withheld !== undefined && serverId === route.serverId) {
    throw new HttpError(403, `The tool is not offered. ${withheld}`);
  }

  let request: JsonObject | undefined;
  const checked = await callThrough(
    exchange,
    {
      kind,
      request: requestOf(trial.call),
      ...route,
      serverId,
      reroute: (other) => findRoute(revision, spec, kind, other),
    },
    (approved) => {
      request = approved;
      return Promise.resolve(standInReply(kind, nameOf(approved), trial.upstream));
    },
  );
  if (checked.refused) return { request, refused: checked.refused };
  const { failure, outputs } = checked;
  return { request, result: failure ? { error: failure.message } : checked.value(outputs) };
}

/** The steps of a real request, less the reading of a credential: the case says who is calling. */
async function play(exchange: Exchange, trial: TrialCall, spec: WrittenSpec): Promise<Ending> {
  const { revision } = exchange;
  const { chain } = revision.plugins;
  try {
    requirePlugins(revision);
    if (chain.uses('http_pre_request')) await runPreRequestHook(exchange);
    exchange.caller = revision.tenants.admit(identityOf(trial, revision.config, spec), exchange.headers);
    const ending = await callStandIn(exchange, trial, spec);
    const refused = chain.uses('http_post_request')
      ? await runPostRequestHook(exchange, 200, JSON_HEADERS)
      : undefined;
    return refused === undefined ? ending : { request: ending.request, refused };
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    if (!error.quotesPlugin) noteTurnedAway(exchange, error.reply);
    return { refused: error.reply };
  }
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
    refusal: refused?.error.message,
    request,
    result,
    warning: doubtAbout(revision, spec, trial.call),
  };
  // The id is random, and could hold by chance a text that the case looks for.
  const { request_id: _id, ...details } = refused?.error.data ?? {};
  const received = refused ? { message: refused.error.message, ...details } : (result ?? null);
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
