import type { JsonObject } from '../api/json.ts';
import type { Call } from '../pipeline/call.ts';
import {
  guard,
  type CallKind,
  type Checked,
  type Performed,
  type PrePayload,
  type Refused,
} from '../pipeline/guard.ts';
import type { Refusal } from '../pipeline/refusal.ts';
import { authorize } from './authorize.ts';
import type { Exchange } from './exchange.ts';
import { HttpError, type ErrorReply } from './http-error.ts';
import { beginCall, refusalReply, type CallOptions } from './plugin-calls.ts';
import { CallRecord } from './telemetry/call-record.ts';
import type { TraceHeaders } from './telemetry/trace-context.ts';

export { beginCall, refusalReply } from './plugin-calls.ts';
export type { TraceHeaders } from './telemetry/trace-context.ts';

export interface CallRequest<Kind extends CallKind> extends Omit<
  CallOptions,
  'trace' | 'observer' | 'timeline'
> {
  kind: Kind;
  /** Names are as /mcp lists them, whichever door the call came through. */
  request: PrePayload<Kind>;
  /** Where the protocol carries W3C context in the message. It wins over the HTTP headers. */
  traceContext?: JsonObject;
}

/** One attempt, with what a later refusal needs in order to say whether the tool ran. */
export interface Attempted<Kind extends CallKind, Value> extends Performed<Kind, Value> {
  /** The request is known not to have reached what serves it. */
  unsent?: boolean;
  /** The call goes on after this result, as a task or with more input. */
  interim?: boolean;
}

/**
 * Reaches the upstream, once for each attempt. It returns the upstream's errors as `failure`, and as `refusal`
 * what the post hooks said to an event that it was streaming.
 */
export type Perform<Kind extends CallKind, Value> = (
  request: PrePayload<Kind>,
  trace: TraceHeaders | undefined,
  call: Call,
) => Promise<Attempted<Kind, Value> | (Refused & { failure?: undefined })>;

export type CallResult<Kind extends CallKind, Value> =
  { refused: ErrorReply } | (Checked<Kind> & { refused?: undefined; value: Value });

export function nameOf(request: PrePayload<CallKind>): string {
  if ('name' in request) return request.name;
  if ('uri' in request) return request.uri;
  return 'prompt_id' in request ? request.prompt_id : request.agent_id;
}

/** Carries a denial out. That of the final name goes through the pipeline, past the post hooks. */
class Denied extends Error {
  readonly reply: ErrorReply;

  constructor(reply: ErrorReply) {
    super(reply.error.message);
    this.reply = reply;
  }
}

/** Carries the refusal of a stream's event out the same way. */
class Interrupted extends Error {
  readonly refusal: Refusal;

  constructor(refusal: Refusal) {
    super('A plugin refused an event of the stream.');
    this.refusal = refusal;
  }
}

/**
 * The one call path, for every door: tracing, then permissions, then the hooks with their retries around
 * `perform`. A step that all calls must pass belongs here, in that order.
 */
export async function callThrough<Kind extends CallKind, Value>(
  exchange: Exchange,
  wanted: CallRequest<Kind>,
  perform: Perform<Kind, Value>,
): Promise<CallResult<Kind, Value>> {
  const { kind, serverId } = wanted;
  const record = new CallRecord(
    exchange,
    { kind, name: nameOf(wanted.request), serverId },
    wanted.traceContext,
  );
  try {
    const asked = authorize(exchange, kind, record.target.name, serverId, record.decision);
    const refused = asked instanceof Promise ? await asked : asked;
    if (refused !== undefined) throw new Denied(refused);

    const call = beginCall(exchange, optionsOf(wanted, record));
    const way = { exchange, wanted, record, call };
    const guarded = await guard(call, kind, wanted.request, (request) => attempt(way, request, perform));
    if (guarded.refusal !== undefined) return endRefused(exchange, record, guarded.refusal);
    Object.assign(exchange.replyHeaders, call.replyHeaders);
    record.end(guarded.failure === undefined ? 'ok' : 'upstream_error');
    return guarded;
  } catch (error) {
    if (error instanceof Denied) {
      record.end('denied');
      return { refused: error.reply };
    }
    if (error instanceof Interrupted) return endRefused(exchange, record, error.refusal);
    record.end(exchange.abandoned || wanted.signal?.aborted ? 'cancelled' : 'error');
    throw error;
  }
}

function endRefused(exchange: Exchange, record: CallRecord, refusal: Refusal): { refused: ErrorReply } {
  const refused = refusalReply(exchange, refusal, record);
  record.endRefused(refusal);
  return { refused };
}

function optionsOf(wanted: CallRequest<CallKind>, { trace, observer, decision }: CallRecord): CallOptions {
  const { serverId, chainPre, chainPost, reroute, trail, signal } = wanted;
  return {
    serverId,
    chainPre,
    chainPost,
    reroute,
    trail,
    signal,
    trace,
    observer,
    timeline: decision.timeline,
  };
}

interface Way<Kind extends CallKind> {
  exchange: Exchange;
  wanted: CallRequest<Kind>;
  record: CallRecord;
  call: Call;
}

/** One attempt at the upstream, with the request as the pre hooks left it. */
async function attempt<Kind extends CallKind, Value>(
  { exchange, wanted, record, call }: Way<Kind>,
  request: PrePayload<Kind>,
  perform: Perform<Kind, Value>,
): Promise<Performed<Kind, Value>> {
  const name = nameOf(request);
  let { serverId } = wanted;
  if (name !== record.target.name) {
    serverId = wanted.reroute?.(name)?.serverId ?? serverId;
    const refused = await authorize(exchange, wanted.kind, name, serverId, record.decision);
    if (refused !== undefined) throw new Denied(refused);
  }
  // The reply may start as a stream before the post hooks run.
  Object.assign(exchange.replyHeaders, call.replyHeaders);

  const started = record.startAttempt(serverId);
  let performed: Awaited<ReturnType<typeof perform>> | undefined;
  const earlier = exchange.run;
  // What the upstream streams can be refused before `perform` returns.
  exchange.run ??= { kind: wanted.kind, finished: false };
  try {
    performed = await perform(request, started.trace, call);
  } catch (error) {
    // A door throws this for a request that it cannot send.
    if (error instanceof HttpError) exchange.run = earlier;
    throw error;
  } finally {
    record.endAttempt(started, performed);
  }
  if ('refusal' in performed) throw new Interrupted(performed.refusal);
  if (performed.unsent) exchange.run = earlier;
  else if (!performed.failure && !performed.interim) exchange.run.finished = true;
  return performed;
}
