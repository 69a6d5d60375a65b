// The call path. A step that every call must pass belongs in this file, in the order of docs/architecture.md.
import { HOOK_TABLE, HOOKS, nameIn, type CallKind, type HookName } from '../../api/hooks.ts';
import type { MaybePromise } from '../../pipeline/engine.ts';
import { checkOutputs, type PrePayload } from '../../pipeline/post-hooks.ts';
import type { Run } from '../../pipeline/reply.ts';
import { CallError, CANCELLED } from '../call-error.ts';
import { routeTo } from '../config/routes.ts';
import type { Target } from '../target.ts';
import { identify, missingPlugins } from './authenticate.ts';
import { authorize } from './authorize.ts';
import type { Call, CallOutcome, UpstreamResult } from './call.ts';
import type { Exchange } from './exchange.ts';
import { pluginHeaders } from './headers.ts';
import { runPostRequestHook, runPreRequestHook } from './http-hooks.ts';
import type { ProtocolHandler } from './protocol-handler.ts';
import { failureOf, refuse, withEdits } from './refusals.ts';
import { applyRules } from './rules.ts';

/** The steps that an HTTP request passes once, before its body is read. The handler then runs its calls. */
export async function serveRequest(
  exchange: Exchange,
  handler: ProtocolHandler,
  name: string | undefined,
): Promise<CallError | undefined> {
  const { revision, replica } = exchange;
  const { chain } = revision.plugins;

  const unavailable = (!handler.isPublic && missingPlugins(revision)) || replica.traffic.calls.add(exchange);
  if (unavailable) return unavailable;

  if (chain.uses('http_post_request')) exchange.checkReply = runPostRequestHook;
  const refused = chain.uses('http_pre_request') && (await runPreRequestHook(exchange));
  if (refused) return refused;
  if (handler.isPublic) return handler.serve(exchange, name);

  // Authenticate.
  const identity = await identify(exchange, revision);
  if (identity instanceof CallError) return identity;

  // Tenant.
  const caller = revision.tenants.admit(identity, exchange.headers);
  if (caller instanceof CallError) return caller;
  exchange.caller = caller;

  return replica.traffic.calls.chargeTenant(exchange) ?? (await handler.serve(exchange, name));
}

/** The steps of one call, whichever protocol it came by. */
export async function runCall<Kind extends CallKind, Reply>(
  call: Call<Kind, Target<Kind>, Reply>,
  asked: PrePayload<Kind>,
): Promise<Reply> {
  const { exchange, requested, hooks, record } = call;
  const { kind } = requested;
  const pre: HookName = HOOKS[kind].pre;
  try {
    // Access rules.
    const denied = await authorize(exchange, requested, call.route, record);
    if (denied) return end(call, denied);

    for (;;) {
      let request = asked;
      if (!hooks.isIdle) {
        // Pre hooks.
        const checked = await hooks.run<string>(pre, asked);

        // Restore placeholders. Only the baseline's rules see the request after this.
        const restored = await hooks.restore<string>(pre, checked);
        if (restored.refusal) return end(call, refuse(exchange, restored.refusal, record));
        request = restored.payload as PrePayload<Kind>;

        const misdirected = await followRename(call, nameIn(HOOK_TABLE[pre], request));
        if (misdirected) return end(call, misdirected);

        // Rules, approval and labels. The request is now exactly what the upstream will get.
        const hasRules = hooks.hasRulesFor(pre, call.target.name);
        const stopped = hasRules && (await applyRules(call, { hook: pre, checked, restored }));
        if (stopped) return end(call, stopped);
      }

      // The upstream's credential goes here, into `call.upstreamHeaders`.
      const ranBefore = startAttempt(call, request);

      // The MCP server, REST API, A2A agent or module.
      const sent = await call.send(request);
      const answer = sent instanceof CallError && call.signal.aborted ? CANCELLED : sent;
      endAttempt(call, ranBefore, answer);

      // Post hooks. They see an upstream's error too, since it may hold anything.
      const isError = answer instanceof CallError;
      if (isError && answer.type !== 'upstream_error') return end(call, answer);
      if (hooks.isIdle) return end(call, isError ? answer : answer.outputs);

      const checked = await checkOutputs(hooks, kind, call.target.name, isError ? failureOf(answer) : answer);
      if (checked.refusal) return end(call, refuse(exchange, checked.refusal, record));

      if (checked.retryDelayMs > 0 && kind === 'tool' && !call.isFinal && hooks.mayRetry) {
        const cancelled = await hooks.retryAfter(checked.retryDelayMs);
        if (cancelled) return end(call, refuse(exchange, cancelled, record));
        continue;
      }

      call.modified = checked.modified;
      call.masked = checked.masked;
      Object.assign(exchange.replyHeaders, hooks.replyHeaders);
      return end(call, isError ? withEdits(answer, checked.failure) : checked.outputs);
    }
  } catch (fault) {
    record.endInFault();
    throw fault;
  }
}

/** The record of the call, where its audit record goes too, and then the reply. */
function end<Kind extends CallKind, Reply>(
  call: Call<Kind, Target<Kind>, Reply>,
  outcome: CallOutcome<Kind>,
): Reply {
  call.record.end(outcome instanceof CallError ? outcome : undefined);
  return call.reply(outcome);
}

/** A plugin may rename the target, so access is checked again. A denial skips the post hooks. */
function followRename(call: Call, name: string): MaybePromise<CallError | undefined> {
  const { exchange, requested } = call;
  const target = name === requested.name ? requested : call.reroute(name);
  if (target === undefined) return call.noSuchTarget();
  call.target = target;
  if (target === requested) return undefined;
  return authorize(exchange, target, routeTo(exchange.revision, call.tenantId, target), call.record);
}

/** Gives what was known of the call's effect before this attempt. */
function startAttempt(call: Call, request: PrePayload<CallKind>): Run | undefined {
  const { exchange, target } = call;
  const trace = call.record.startAttempt(target.serverId);
  const added = 'headers' in request && request.headers;
  call.upstreamTrace = trace;
  call.upstreamHeaders = added ? { ...pluginHeaders(added), ...trace } : trace;

  // The upstream may stream, so the reply can start, and a part of it can be refused, before the attempt ends.
  Object.assign(exchange.replyHeaders, call.hooks.replyHeaders);
  const earlier = exchange.run;
  exchange.run ??= { kind: target.kind, finished: false };
  return earlier;
}

/** Notes whether the target ran, which any later refusal has to tell the caller. */
function endAttempt(
  call: Call,
  earlier: Run | undefined,
  answer: UpstreamResult<CallKind> | CallError,
): void {
  const { exchange } = call;
  const isError = answer instanceof CallError;
  call.record.endAttempt(isError ? answer : undefined);
  if (answer.unsent) exchange.run = earlier;
  else if (!isError && !answer.isInterim) exchange.run = { kind: call.target.kind, finished: true };
}
