import { isJsonObject, type JsonObject } from '../../api/json.ts';
import { ErrorCode, type RpcError } from '../../mcp/jsonrpc.ts';
import { Meta, objectAt, pickKeys, withMeta } from '../../mcp/protocol.ts';
import type { Answer, Rejection } from '../jsonrpc/answer.ts';
import { GATEWAY_INFO } from '../upstreams/identity.ts';
import { LISTS } from '../upstreams/listing.ts';
import { GatewayErrorCode } from '../upstreams/relay.ts';
import type { Context } from './context.ts';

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
export function inCallersEra({ client, method, params }: Context, answer: Answer): Answer {
  if (answer.error) {
    if (client.era === 'modern') return modernError(answer, method, params);
    return { ...answer, error: legacyError(answer.error, method) };
  }
  const { status, headers } = answer;
  if (client.era === 'modern') return { result: modernResult(answer.result, method), status, headers };

  const { resultType: _type, ...result } = answer.result;
  if (CACHEABLE.has(method)) Object.assign(result, { ttlMs: undefined, cacheScope: undefined });
  return { result, status, headers };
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

function modernError(rejection: Rejection, method: string, params: JsonObject): Rejection {
  const { error } = rejection;
  if (error.code === ErrorCode.missingCapability) return { ...rejection, status: 400 };
  if (error.code !== ErrorCode.legacyResourceNotFound) return rejection;
  const data = method === 'resources/read' ? (error.data ?? { uri: params.uri }) : error.data;
  return { ...rejection, error: { ...error, code: ErrorCode.invalidParams, data } };
}

function legacyError(error: RpcError, method: string): RpcError {
  const namesResource = method === 'resources/read' && isJsonObject(error.data) && 'uri' in error.data;
  const isNotFound = namesResource && error.code === ErrorCode.invalidParams;
  return isNotFound ? { ...error, code: ErrorCode.legacyResourceNotFound } : error;
}

/** Some of an upstream's codes would make the caller act on the gateway, or mean nothing in its era. */
export function relayedCode({ client }: Context, code: number): number {
  if (code === ErrorCode.legacyUrlElicitation)
    return client.era === 'legacy' ? code : GatewayErrorCode.cannotBridge;
  const isReserved = code <= ErrorCode.headerMismatch && code >= -32_099;
  return isReserved && code !== ErrorCode.missingCapability ? GatewayErrorCode.upstreamFailed : code;
}
