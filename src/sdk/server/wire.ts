// Between CPEX's wire form and what a handler sees in process.
import { z } from 'zod';
import { CALL_KINDS, definitionOf } from '../../api/hooks.ts';
import type { WireContext, WireResult } from '../../cpex/plugin-wire.ts';
import type { Extensions } from '../../pipeline/extensions.ts';
import { copyWithPlainNumbers } from '../../pipeline/numbers.ts';
import { PluginError } from '../../pipeline/plugin-error.ts';
import type { HookResult, PluginContext } from '../../pipeline/plugin.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { asAbortSignal, type Signal } from '../../util/signal.ts';

const names = z.array(z.string()).optional().catch(undefined);
const userContext = z.object({
  user_id: z.string(),
  roles: names,
  teams: names,
  permissions: names,
  attributes: z.custom<JsonObject>(isJsonObject).optional().catch(undefined),
});

function extensionsOf(written: unknown): Extensions {
  const user = userContext.safeParse(written).data;
  if (user === undefined) return {};
  const { user_id: id, attributes: claims, ...memberships } = user;
  return { security: { subject: { id, type: 'user', claims, ...memberships } } };
}

/** ContextForge may send the user's whole record. */
function userName(user: WireContext['global_context']['user']): string | undefined {
  const name = isJsonObject(user) ? user.email : user;
  return typeof name === 'string' ? name : undefined;
}

export function contextFromWire(wire: WireContext, signal: Signal): PluginContext {
  const global = wire.global_context;
  let realSignal: AbortSignal | undefined;
  return {
    state: wire.state ?? {},
    metadata: wire.metadata ?? {},
    global: {
      requestId: global.request_id,
      user: userName(global.user),
      tenantId: global.tenant_id ?? undefined,
      serverId: global.server_id ?? undefined,
      contentType: global.content_type ?? undefined,
      state: global.state ?? {},
      metadata: global.metadata ?? {},
    },
    extensions: extensionsOf(global.user_context),
    attempt: 0,
    // Few handlers read it, and it is costly to make.
    get signal(): AbortSignal {
      return (realSignal ??= asAbortSignal(signal));
    },
  };
}

export function contextToWire({ state, metadata, global }: PluginContext): WireContext {
  return { state, metadata, global_context: { request_id: global.requestId, state: global.state } };
}

/** A copy for the handler. Python writes null for a map that is not there, where the types promise a map. */
export function payloadFromWire(hook: string, sent: JsonObject): JsonObject {
  const { kind, writable = {} } = definitionOf(hook);
  const nameField = kind && CALL_KINDS[kind].nameField;
  if (nameField && typeof sent[nameField] !== 'string') {
    throw new PluginError('INVALID_PAYLOAD', `The payload of ${hook} needs "${nameField}" as a string.`);
  }
  const payload = copyWithPlainNumbers(sent);
  for (const [field, type] of Object.entries(writable)) if (type === 'object') payload[field] ??= {};
  return payload;
}

function modificationToWire(hook: string, sent: JsonObject, modified: unknown): JsonObject | undefined {
  if (modified === undefined || modified === null) return undefined;
  if (!isJsonObject(modified)) {
    throw new PluginError('PLUGIN_INVALID_RESULT', 'The modified payload must be an object.');
  }
  if (definitionOf(hook).writable === undefined) return modified;
  // In process, a field that is left out stays as it was. Python wants them all.
  const written = Object.entries(modified).filter(([, value]) => value !== undefined);
  return { ...sent, ...Object.fromEntries(written) };
}

export function resultToWire(hook: string, sent: JsonObject, result: HookResult): WireResult {
  const { violation } = result;
  return {
    continue_processing: result.continueProcessing ?? true,
    modified_payload: modificationToWire(hook, sent, result.modifiedPayload),
    violation: violation && {
      code: violation.code,
      reason: violation.reason,
      description: violation.description,
      details: violation.details,
      mcp_error_code: violation.mcpErrorCode,
      http_status_code: violation.httpStatusCode,
      http_headers: violation.httpHeaders,
    },
    metadata: result.metadata,
    retry_delay_ms: result.retryDelayMs === undefined ? undefined : Math.ceil(result.retryDelayMs),
    http_headers: result.httpHeaders,
  };
}
