import { isJsonObject, type JsonObject } from '../util/json.ts';

/** `modern` has no handshake and no session. `legacy` is every revision that starts with `initialize`. */
export type Era = 'modern' | 'legacy';

export const MODERN_VERSION = '2026-07-28';
export const LATEST_LEGACY_VERSION = '2025-11-25';
/** The only revision with batches, and the one to assume when a request names none. */
export const BATCH_VERSION = '2025-03-26';
export const LEGACY_VERSIONS = [LATEST_LEGACY_VERSION, '2025-06-18', BATCH_VERSION, '2024-11-05'];

export const Meta = {
  version: 'io.modelcontextprotocol/protocolVersion',
  capabilities: 'io.modelcontextprotocol/clientCapabilities',
  clientInfo: 'io.modelcontextprotocol/clientInfo',
  serverInfo: 'io.modelcontextprotocol/serverInfo',
  logLevel: 'io.modelcontextprotocol/logLevel',
  subscriptionId: 'io.modelcontextprotocol/subscriptionId',
} as const;

export const TASKS_EXTENSION = 'io.modelcontextprotocol/tasks';

/** A copy of `owner` with only the keys that `keeps` allows, or undefined if it has none of them. */
export function pickKeys(owner: JsonObject, keeps: (key: string) => boolean): JsonObject | undefined {
  const keys = Object.keys(owner);
  if (!keys.some(keeps)) return undefined;
  return Object.fromEntries(keys.filter(keeps).map((key) => [key, owner[key]]));
}

/** `owner` itself, if it has no such key. */
export function withoutKey(owner: JsonObject, key: string): JsonObject {
  if (!Object.hasOwn(owner, key)) return owner;
  const { [key]: _dropped, ...rest } = owner;
  return rest;
}

const EMPTY: JsonObject = Object.freeze({});

/** The map at `key`, or an empty one. */
export function objectAt(owner: JsonObject | undefined, key: string): JsonObject {
  const value = owner?.[key];
  return isJsonObject(value) ? value : EMPTY;
}

/** A copy of params or a result, with `entries` laid over its `_meta`. */
export function withMeta(owner: JsonObject | undefined, entries: JsonObject): JsonObject {
  const meta = objectAt(owner, '_meta');
  return { ...owner, _meta: meta === EMPTY ? entries : { ...meta, ...entries } };
}
