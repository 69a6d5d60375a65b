// What the handlers have in common that speak plain JSON over HTTP.
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { rejected, tryLater, type CallError } from '../call-error.ts';
import type { Exchange } from '../call/exchange.ts';
import { JSON_HEADERS } from '../call/headers.ts';
import type { Served } from '../call/protocol-handler.ts';

/** The MCP handler shows plugins its own data under such keys, and they do not check that as an argument. */
const RESERVED_PREFIX = 'hookgate.dev/';

export const NOT_FOUND = rejected(404, 'Not found');

export const STORE_AWAY = tryLater(
  503,
  'The store of labels and approvals cannot be used. Try again shortly.',
);

export function sendUncached(exchange: Exchange, body: object): Served {
  return exchange.send(200, { ...JSON_HEADERS, 'cache-control': 'no-store' }, JSON.stringify(body));
}

export function wordJsonError({ message, data, upstreamStatus }: CallError): string {
  return JSON.stringify({ detail: message, ...(isJsonObject(data) && data), status_code: upstreamStatus });
}

export function checkedArguments(args: JsonObject): JsonObject | CallError {
  const hasReserved = Object.keys(args).some((key) => key.startsWith(RESERVED_PREFIX));
  return hasReserved ? rejected(400, `An argument's name cannot start with ${RESERVED_PREFIX}.`) : args;
}

export function onlyTextOf(result: unknown): string | undefined {
  if (typeof result === 'string') return result;
  const blocks: unknown[] = isJsonObject(result) && Array.isArray(result.content) ? result.content : [];
  const [block] = blocks;
  return blocks.length === 1 && isJsonObject(block) && typeof block.text === 'string'
    ? block.text
    : undefined;
}
