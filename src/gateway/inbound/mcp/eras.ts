import { ErrorCode } from '../../../mcp/jsonrpc.ts';
import { Meta, objectAt, pickKeys, withMeta } from '../../../mcp/protocol.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { CallError, GatewayErrorCode, invalid } from '../../call-error.ts';
import { GATEWAY_INFO } from '../../upstreams/identity.ts';
import { LISTS } from '../../upstreams/mcp/listing.ts';
import type { Answer } from '../jsonrpc/answer.ts';
import type { McpRequestContext } from './context.ts';

const CACHEABLE = new Set([
  'server/discover',
  'resources/read',
  ...Object.values(LISTS).map(({ method }) => method),
]);

/** These describe one hop. The gateway writes its own for the next. */
export const HOP_KEYS: string[] = [
  Meta.version,
  Meta.capabilities,
  Meta.clientInfo,
  Meta.logLevel,
  Meta.serverInfo,
];

/** Params or a result, without what was meant for the gateway alone. */
export function withoutHopMeta(owner: JsonObject): JsonObject {
  if (owner._meta === undefined) return owner;
  const meta = objectAt(owner, '_meta');
  if (!Object.keys(meta).some((key) => HOP_KEYS.includes(key))) return owner;
  const { _meta, ...rest } = owner;
  const kept = pickKeys(meta, (key) => !HOP_KEYS.includes(key));
  return kept === undefined ? rest : { ...rest, _meta: kept };
}

/** Puts an answer into the form of the caller's era. */
export function inCallersEra({ client, method, params }: McpRequestContext, answer: Answer): Answer {
  if (answer instanceof CallError) {
    return client.era === 'modern' ? modernError(answer, method, params) : legacyError(answer, method);
  }
  const { headers } = answer;
  if (client.era === 'modern') return { result: modernResult(answer.result, method), headers };
  // JSON leaves out what is undefined, and this is cheaper than a copy without the key.
  const result = { ...answer.result, resultType: undefined };
  if (CACHEABLE.has(method)) Object.assign(result, { ttlMs: undefined, cacheScope: undefined });
  return { result, headers };
}

const OWN_META = { [Meta.serverInfo]: GATEWAY_INFO };

function modernResult(given: JsonObject, method: string): JsonObject {
  const result = withMeta(given, OWN_META);
  result.resultType ??= 'complete';
  if (result.resultType !== 'complete' || !CACHEABLE.has(method)) return result;

  const { ttlMs } = result;
  result.ttlMs = typeof ttlMs === 'number' && Number.isInteger(ttlMs) ? Math.max(ttlMs, 0) : 0;
  // Access rules and guardrails may differ from one caller to the next.
  result.cacheScope = 'private';
  return result;
}

function modernError(error: CallError, method: string, params: JsonObject): CallError {
  const { code, message, data, headers } = error;
  if (code === ErrorCode.missingCapability) return invalid(code, message, { data, headers, status: 400 });
  if (code !== ErrorCode.legacyResourceNotFound) return error;
  const withUri = method === 'resources/read' ? (data ?? { uri: params.uri }) : data;
  return error.with({ code: ErrorCode.invalidParams, data: withUri });
}

function legacyError(error: CallError, method: string): CallError {
  const namesResource = method === 'resources/read' && isJsonObject(error.data) && 'uri' in error.data;
  const isNotFound = namesResource && error.code === ErrorCode.invalidParams;
  return isNotFound ? error.with({ code: ErrorCode.legacyResourceNotFound }) : error;
}

/** Some of an upstream's codes would make the caller act on the gateway, or mean nothing in its era. */
export function withRelayedCode({ client }: McpRequestContext, error: CallError): CallError {
  const { code } = error;
  if (code === ErrorCode.legacyUrlElicitation) {
    return client.era === 'legacy' ? error : error.with({ code: GatewayErrorCode.cannotBridge });
  }
  const isReserved = code <= ErrorCode.headerMismatch && code >= -32_099;
  const isUsable = !isReserved || code === ErrorCode.missingCapability;
  return isUsable ? error : error.with({ code: GatewayErrorCode.upstreamFailed });
}
