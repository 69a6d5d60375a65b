import { z } from 'zod';
import type { Call, CallInfo } from '../pipeline/call.ts';
import type { Extensions } from '../pipeline/extensions.ts';
import { PluginError } from '../pipeline/plugin-error.ts';
import type { Refusal } from '../pipeline/refusal.ts';
import { replyFor, type Run } from '../pipeline/reply.ts';
import { Timeline } from '../pipeline/timeline.ts';
import { noteRefusal, type Refused } from './decisions/refusals.ts';
import type { Exchange } from './exchange.ts';
import { tryLater, type ErrorReply } from './http-error.ts';
import { withoutCredentials } from './http/headers.ts';
import type { Revision } from './revision.ts';
import { traceHeadersIn } from './telemetry/trace-context.ts';

export type CallOptions = Pick<
  CallInfo,
  'serverId' | 'chainPre' | 'chainPost' | 'reroute' | 'trail' | 'trace' | 'signal' | 'observer' | 'timeline'
>;

const roleNames = z.array(z.string()).catch([]);

function extensionsOf({ caller, headers, requestId }: Exchange): Extensions {
  const { user, groups, scopes, claims } = caller;
  const roles = roleNames.parse(claims?.roles);
  const subject = { type: 'user', roles, teams: [...groups], permissions: [...scopes], claims };
  return {
    request: { request_id: requestId },
    http: { headers: withoutCredentials(headers) },
    security: user === undefined ? {} : { subject: { id: user, ...subject } },
  };
}

/** Starts a way through the chain, in the name of the request's caller. */
export function beginCall(exchange: Exchange, options: CallOptions = {}, revision = exchange.revision): Call {
  return revision.plugins.chain.begin({
    requestId: exchange.requestId,
    user: exchange.caller.user,
    tenantId: exchange.caller.tenant,
    contentType: exchange.request.headers['content-type'],
    state: exchange.pluginState,
    extensions: () => extensionsOf(exchange),
    serverId: options.serverId,
    chainPre: options.chainPre,
    chainPost: options.chainPost,
    reroute: options.reroute,
    directory: revision.directory,
    trail: options.trail,
    trace: options.trace ?? traceHeadersIn(exchange.headers),
    signal: options.signal,
    observer: options.observer,
    timeline: options.timeline ?? (exchange.timeline ??= new Timeline().reset(exchange.requestId)),
  });
}

/** Records a refusal of the pipeline, and gives the reply for it. */
export function refusalReply(
  exchange: Exchange,
  refusal: Refusal,
  refused: Refused = {},
  run = exchange.run,
): ErrorReply {
  noteRefusal(exchange, refusal, refused);
  return replyWithId(exchange, refusal, run);
}

/** The reply for a plugin's edit that the caller's protocol cannot carry. */
export function unusableEditReply(exchange: Exchange, message: string): ErrorReply {
  const error = new PluginError('PLUGIN_INVALID_RESULT', message);
  return replyWithId(exchange, { type: 'error', hook: '', error }, exchange.run);
}

function replyWithId({ requestId }: Exchange, refusal: Refusal, run: Run | undefined): ErrorReply {
  const reply = replyFor(refusal, run);
  // An MCP client shows the error, and not the header that `hookgate explain` could be given.
  const error = { ...reply.error, data: { ...reply.error.data, request_id: requestId } };
  return { ...reply, error, refusal: error };
}

export function requirePlugins({ plugins }: Revision): void {
  const missing = plugins.missingRequiredPlugins;
  if (missing.length === 0) return;
  throw tryLater(503, `No call is served until these required plugins are loaded: ${missing.join(', ')}.`);
}
