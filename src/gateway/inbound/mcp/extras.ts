import { jsonObject } from '../../../mcp/jsonrpc.ts';
import { objectAt, pickKeys, withMeta } from '../../../mcp/protocol.ts';
import type { TraceHeaders } from '../../../pipeline/plugin.ts';
import { ANSWERS_KEY, EXTRAS_KEY } from '../../../plugins/builtins/shared/partial.ts';
import type { JsonObject } from '../../../util/json.ts';
import type { McpRequestContext } from './context.ts';
import { HOP_KEYS } from './eras.ts';

/** `task` asks for the tasks of 2025-11-25, whose results would pass no hooks. */
const IN_EVERY_METHOD = ['_meta', 'inputResponses', 'requestState', 'task'];

/** The params that the gateway reads, and writes anew for the upstream. */
const READ_PARAMS = new Map([
  ['tools/call', ['name', 'arguments']],
  ['prompts/get', ['name', 'arguments']],
  ['resources/read', ['uri']],
  ['resources/subscribe', ['uri']],
  ['subscriptions/listen', ['notifications']],
  ['completion/complete', ['ref', 'argument', 'context']],
  ['tasks/update', ['taskId']],
]);

const BY_FOLDED_NAME = new Map(
  [...IN_EVERY_METHOD, ...READ_PARAMS.values()].flat().map((name) => [name.toLowerCase(), name]),
);

export const RESERVED = `The names ${ANSWERS_KEY} and ${EXTRAS_KEY} are the gateway's own. Rename the argument.`;

export function isReserved(name: string): boolean {
  return name === ANSWERS_KEY || name === EXTRAS_KEY;
}

export const callersArguments = jsonObject.refine(
  (args) => !Object.hasOwn(args, ANSWERS_KEY) && !Object.hasOwn(args, EXTRAS_KEY),
  RESERVED,
);

/** Some JSON readers ignore case, and would take `Name` for the name that the guardrails were chosen by. */
export function isLookalike(key: string): boolean {
  const known = BY_FOLDED_NAME.get(key) ?? BY_FOLDED_NAME.get(key.toUpperCase().toLowerCase());
  return (known ?? key) !== key;
}

const READ_META = new Set([...HOP_KEYS, 'progressToken', 'traceparent', 'tracestate']);

function isCallersMeta(key: string): boolean {
  return !READ_META.has(key);
}

function isExtra(method: string, key: string): boolean {
  return !READ_PARAMS.get(method)?.includes(key) && !IN_EVERY_METHOD.includes(key) && !isLookalike(key);
}

/** What else a request holds: unknown params, and its own `_meta`. It goes upstream, so the pre hooks get it too. */
export function extrasIn(method: string, params: JsonObject): JsonObject | undefined {
  const extras = pickKeys(params, (key) => isExtra(method, key));
  const meta = pickKeys(objectAt(params, '_meta'), isCallersMeta);
  return meta === undefined ? extras : { ...extras, _meta: meta };
}

/** New params for the next hop, short of those that the method itself reads. */
export function nextHop(
  { method, params }: Pick<McpRequestContext, 'method' | 'params'>,
  extras: JsonObject | undefined,
  trace: TraceHeaders | undefined,
): JsonObject {
  const { progressToken, traceparent } = objectAt(params, '_meta');
  // A tenant's plugin could otherwise add a field of MCP that the baseline takes for a harmless extra.
  const next = (extras && extrasIn(method, extras)) ?? {};
  const traced = trace && traceparent !== undefined ? withMeta(next, trace) : next;
  return progressToken === undefined ? traced : withMeta(traced, { progressToken });
}
