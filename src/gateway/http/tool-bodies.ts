/** What the doors have in common that take a tool call as plain JSON over HTTP. */

import { isJsonObject, type JsonObject } from '../../api/json.ts';
import type { Exchange } from '../exchange.ts';
import { HttpError } from '../http-error.ts';
import { readJson } from './json-body.ts';

/** Under such keys the MCP door shows plugins what is no argument, and they do not check it as one. */
const RESERVED_PREFIX = 'hookgate.dev/';

/** Undefined if the body is empty. */
export async function readJsonBody(exchange: Exchange): Promise<unknown> {
  const body = await readJson(exchange);
  if ('problem' in body) throw new HttpError(body.status, body.problem);
  return body.value;
}

export function checkArgumentNames(args: JsonObject): JsonObject {
  if (Object.keys(args).some((key) => key.startsWith(RESERVED_PREFIX))) {
    throw new HttpError(400, `An argument's name cannot start with ${RESERVED_PREFIX}.`);
  }
  return args;
}

export function onlyTextOf(result: unknown): string | undefined {
  if (typeof result === 'string') return result;
  const blocks: unknown[] = isJsonObject(result) && Array.isArray(result.content) ? result.content : [];
  const [block] = blocks;
  return blocks.length === 1 && isJsonObject(block) && typeof block.text === 'string'
    ? block.text
    : undefined;
}
