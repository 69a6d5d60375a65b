import { z } from 'zod';
import { HOOK_NAMES, type HookName } from '../../api/hooks.ts';
import { hookReply, type HookRequest, type WireContext, type WireResult } from '../../cpex/plugin-wire.ts';
import { HandlerContext } from '../../pipeline/context.ts';
import { withOriginalDigits } from '../../pipeline/numbers.ts';
import { PluginError } from '../../pipeline/plugin-error.ts';
import type { HookHandlers, HookResult, PluginContext, TraceHeaders } from '../../pipeline/plugin.ts';
import type { JsonObject } from '../../util/json.ts';
import type { Signal } from '../../util/signal.ts';
import { withCredentialsOf, withoutCredentials } from './credentials.ts';
import { checked, invalidReply } from './errors.ts';
import type { ExternalOptions } from './options.ts';

type Invoke = (request: HookRequest, signal: Signal, trace?: TraceHeaders) => Promise<unknown>;

const compiledReply = z.compile(hookReply);

// CPEX refuses a call with any other, and the header is the client's to choose.
const CONTENT_TYPE = /^[ -~]{1,200}$/;

function toWire({ state, metadata, global, extensions }: PluginContext): WireContext {
  const subject = extensions?.security?.subject;
  return {
    state,
    metadata,
    global_context: {
      request_id: global.requestId,
      user: global.user,
      user_context: subject && {
        user_id: subject.id,
        roles: subject.roles,
        teams: subject.teams,
        permissions: subject.permissions,
        attributes: subject.claims,
      },
      tenant_id: global.tenantId,
      server_id: global.serverId,
      content_type: CONTENT_TYPE.test(global.contentType ?? '') ? global.contentType : undefined,
      state: global.state,
      metadata: global.metadata,
    },
  };
}

/** A server may change these three, and never who is calling. */
function keepState(context: PluginContext, { state, metadata, global_context }: WireContext): void {
  if (state) context.state = state;
  if (metadata) context.metadata = metadata;
  if (global_context.state) context.global.state = global_context.state;
}

function fromWire(result: WireResult, modifiedPayload: JsonObject | undefined): HookResult {
  const violation = result.violation ?? undefined;
  return {
    continueProcessing: result.continue_processing,
    modifiedPayload,
    violation: violation && {
      code: violation.code,
      reason: violation.reason,
      description: violation.description,
      details: violation.details ?? undefined,
      mcpErrorCode: violation.mcp_error_code ?? undefined,
      httpStatusCode: violation.http_status_code ?? undefined,
      httpHeaders: violation.http_headers ?? undefined,
    },
    metadata: result.metadata ?? undefined,
    retryDelayMs: result.retry_delay_ms ?? undefined,
    httpHeaders: result.http_headers ?? undefined,
  };
}

/** A handler for every hook, each of which asks the server. */
export function remoteHandlers(invoke: Invoke, options: ExternalOptions): HookHandlers {
  const { pluginName } = options.external;

  async function handle(hook: HookName, payload: JsonObject, context: PluginContext): Promise<HookResult> {
    const checksCredentials = hook === 'http_auth_resolve_user' && options.writtenHooks?.includes(hook);
    const request = {
      hook_type: hook,
      plugin_name: pluginName,
      payload: checksCredentials ? payload : withoutCredentials(payload),
      context: toWire(context),
    };
    const reply = checked(
      compiledReply,
      await invoke(request, HandlerContext.signalOf(context), context.trace),
    );

    // Its message may quote the payload.
    if (reply.error) throw new PluginError('PLUGIN_ERROR', "The plugin failed. Read its server's logs.");
    if (!reply.result) throw invalidReply('it has neither a result nor an error.');
    if ((reply.plugin_name ?? pluginName) !== pluginName) throw invalidReply("it is another plugin's.");
    const answered = reply.context?.global_context.request_id;
    if (answered && answered !== context.global.requestId) throw invalidReply("it is another call's.");

    if (reply.context) keepState(context, reply.context);
    const modified = withOriginalDigits(reply.result.modified_payload ?? undefined, payload);
    return fromWire(reply.result, modified && withCredentialsOf(payload, modified));
  }

  return Object.fromEntries(HOOK_NAMES.map((hook) => [hook, handle.bind(undefined, hook)]));
}
