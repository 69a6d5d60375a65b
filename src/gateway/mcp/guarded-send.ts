import type { JsonObject } from '../../api/json.ts';
import { ErrorCode, errorReply } from '../../mcp/jsonrpc.ts';
import { objectAt, withoutKey } from '../../mcp/protocol.ts';
import type { Call, Route, Stop } from '../../pipeline/call.ts';
import type { Checked, PrePayload } from '../../pipeline/guard.ts';
import { EXTRAS_KEY } from '../../plugins/builtins/shared/partial.ts';
import {
  callThrough,
  type Attempted,
  type CallRequest,
  type CallResult,
  type TraceHeaders,
} from '../call-path.ts';
import { pluginHeaders } from '../http/headers.ts';
import { rejectionFor, type Rejection } from '../jsonrpc/answer.ts';
import { unusableEditReply } from '../plugin-calls.ts';
import { serverIdOf, type Target } from '../upstreams/catalogue.ts';
import { CANCELLED } from '../upstreams/deadline.ts';
import { abandonHeldCall } from '../upstreams/held-calls.ts';
import { failureIn, GatewayErrorCode, type Failed, type Outcome, type Relay } from '../upstreams/relay.ts';
import { commonsOf, type Context } from './context.ts';
import { relayedCode, withoutHopMeta } from './eras.ts';
import { extrasIn, nextHop } from './extras.ts';
import { withMaskedCounts, withoutTasks } from './masked.ts';
import { relayNotification } from './notifications.ts';
import {
  askedIn,
  interimParts,
  prePayload,
  resultParts,
  splitHandle,
  type Kind,
  type Parts,
} from './payloads.ts';

/** A request that goes to an upstream, and so through the hooks. */
export interface Operation<Found extends Target = Target> {
  kind: Kind;
  target: Found;
  /** What the pre hooks get as arguments. */
  input: JsonObject;
  /** Where a name leads that a plugin has put in place of the target's. */
  find: (name: string) => Found | undefined;
  /** `params` is a new object, with all but what the method itself reads. */
  send(
    checked: { target: Found; input: JsonObject; params: JsonObject },
    relay: Relay,
  ): Outcome | Promise<Outcome>;
  /** The result types that it may end with, beside `complete`. */
  interimTypes?: readonly string[];
  /** Its complete result is not the answer of the tool, prompt or resource. */
  isAside?: boolean;
  /** It must not be sent twice. */
  isFinal?: boolean;
}

export interface Sent<Found> {
  error?: undefined;
  /** As the post hooks left it. */
  result: JsonObject;
  target: Found;
  /** The names that it went by, whose post hooks are due on whatever else it brings. */
  trail: readonly Stop[];
  heldCall?: string;
  modified: boolean;
}

/** What the plugins did not see of a result. It is the protocol's own, or will be sealed. */
type Attempt<Found> =
  | { rejection: Rejection }
  | { rejection?: undefined; failed: Failed }
  | {
      rejection?: undefined;
      failed?: undefined;
      target: Found;
      parts: Parts;
      unseen: JsonObject;
      heldCall?: string;
    };

export function unusableEdit({ exchange }: Context): Rejection {
  const message = 'A plugin changed the result into something that MCP cannot carry.';
  return rejectionFor(unusableEditReply(exchange, message));
}

function routeOf(target: Target | undefined): Route | undefined {
  return target && { serverId: serverIdOf(target), chainPre: target.chainPre, chainPost: target.chainPost };
}

/** The only way from the door to an upstream: access rules, pre hooks, the request, post hooks. */
export async function guardedSend<Found extends Target>(
  context: Context,
  operation: Operation<Found>,
): Promise<Sent<Found> | Rejection> {
  const { kind, target } = operation;
  const extras = extrasIn(context.method, context.params);
  const input = extras ? { ...operation.input, [EXTRAS_KEY]: extras } : operation.input;
  const traces: Traces = { trail: [], heldCall: undefined };
  const request: CallRequest<Kind> = {
    kind,
    request: prePayload(kind, { name: target.name, input }),
    serverId: serverIdOf(target),
    chainPre: target.chainPre,
    chainPost: target.chainPost,
    reroute: (name) => routeOf(operation.find(name)),
    signal: context.signal,
    traceContext: objectAt(context.params, '_meta'),
  };

  let guarded: CallResult<Kind, Attempt<Found>>;
  try {
    guarded = await callThrough(context.exchange, request, (payload, trace, call) =>
      attempt(context, operation, { payload, trace, call }, traces),
    );
  } catch (error) {
    if (context.signal.aborted && error === context.signal.reason) return CANCELLED;
    throw error;
  }

  const sent = guarded.refused ? rejectionFor(guarded.refused) : assemble(context, target, guarded, traces);
  if (sent.error && traces.heldCall) abandonHeldCall(commonsOf(context).bus, traces.heldCall);
  return sent;
}

/** What the last attempt left behind, whatever the post hooks made of it. */
interface Traces {
  trail: readonly Stop[];
  heldCall: string | undefined;
}

function assemble<Found extends Target>(
  context: Context,
  target: Found,
  guarded: Checked<Kind> & { value: Attempt<Found> },
  { trail, heldCall }: Traces,
): Sent<Found> | Rejection {
  const { value, failure, modified, masked } = guarded;
  if (value.rejection) return value.rejection;
  if (value.failed?.asResult) {
    const result = { ...value.failed.asResult(failure?.message ?? ''), resultType: 'complete' };
    return { result: withMaskedCounts(result, masked), target, trail, modified };
  }
  if (value.failed)
    return errorReply(relayedCode(context, value.failed.error.code), failure?.message ?? '', failure?.data);
  const joined = value.parts.join(guarded.outputs);
  if (!joined) return unusableEdit(context);
  const result = withMaskedCounts({ ...joined, ...value.unseen }, masked);
  return { result, target: value.target, trail, heldCall, modified };
}

interface Approved {
  payload: PrePayload<Kind>;
  trace: TraceHeaders | undefined;
  call: Call;
}

async function attempt<Found extends Target>(
  context: Context,
  operation: Operation<Found>,
  { payload, trace, call }: Approved,
  traces: Traces,
): Promise<Attempted<Kind, Attempt<Found>>> {
  const { kind } = operation;
  traces.trail = call.trail;
  const { name, input: checked, headers } = askedIn(payload);
  const input = withoutKey(checked, EXTRAS_KEY);
  const target = name === operation.target.name ? operation.target : operation.find(name);
  if (!target) {
    const message = `A plugin sent the call on to a ${kind} that does not exist.`;
    return { value: { rejection: errorReply(ErrorCode.invalidParams, message) }, unsent: true };
  }

  const relay: Relay = {
    sender: call.hasRestored ? withoutTasks(context.client.sender) : context.client.sender,
    caller: context.exchange.caller,
    subject: `${kind} ${name}`,
    signal: context.signal,
    headers: headers ? { ...pluginHeaders(headers), ...trace } : trace,
    onNotification: (notification) => relayNotification(context, { call, kind, name }, notification),
  };
  const params = nextHop(context, objectAt(checked, EXTRAS_KEY), trace);
  const outcome = await operation.send({ target, input, params }, relay);
  // A cancelled call is no failure of the upstream, so the post hooks are not told of it.
  if (outcome.error) context.signal.throwIfAborted();
  const interimTypes = call.hasRestored
    ? operation.interimTypes?.filter((type) => type !== 'task')
    : undefined;
  const performed = divide(interimTypes ? { ...operation, interimTypes } : operation, target, outcome);
  if ('heldCall' in performed.value) traces.heldCall = performed.value.heldCall;
  performed.unsent = outcome.unsent;
  return performed;
}

function divide<Found extends Target>(
  operation: Operation<Found>,
  target: Found,
  outcome: Outcome,
): Attempted<Kind, Attempt<Found>> {
  const { kind, interimTypes, isAside, isFinal } = operation;
  if (outcome.error) return { value: { failed: outcome }, failure: failureIn(outcome), final: isFinal };

  const { resultType = 'complete', ...result } = withoutHopMeta(outcome.result);
  if (resultType === 'complete') {
    const parts = (isAside ? interimParts : resultParts)(kind, target.name, result);
    return {
      value: { target, parts, unseen: { resultType } },
      outputs: parts.outputs,
      final: isFinal,
      interim: isAside,
    };
  }
  if (typeof resultType !== 'string' || !interimTypes?.includes(resultType)) {
    const message = 'The upstream gave a type of result that was not agreed for this request.';
    return divide(operation, target, errorReply(GatewayErrorCode.upstreamFailed, message));
  }

  const { handle, free } = splitHandle(result, resultType === 'task' ? 'taskId' : 'requestState');
  const parts = interimParts(kind, target.name, free);
  const unseen = { ...handle, resultType };
  return {
    value: { target, parts, unseen, heldCall: outcome.heldCall },
    outputs: parts.outputs,
    final: true,
    interim: true,
  };
}
