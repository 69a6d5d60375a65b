/** What the doors have in common that take a tool call as plain JSON over HTTP. */

import { isUtf8 } from 'node:buffer';
import { isJsonObject, type JsonObject } from '../../api/json.ts';
import { JsonError, parseJson } from '../../mcp/json.ts';
import type { Exchange } from '../exchange.ts';
import { HttpError } from '../http-error.ts';
import { JSON_TYPE } from '../mcp/post.ts';

/** Under such keys the MCP door shows plugins what is no argument, and they do not check it as one. */
const RESERVED_PREFIX = 'hookgate.dev/';

/** Undefined if the body is empty. */
export async function readJsonBody(exchange: Exchange): Promise<unknown> {
  // Plugins' conditions can go by this header, so it has to be true.
  if (!JSON_TYPE.test(String(exchange.request.headers['content-type']))) {
    throw new HttpError(415, 'Send the arguments with Content-Type: application/json.');
  }
  const bytes = await exchange.readBody();
  if (!isUtf8(bytes)) throw new HttpError(400, 'The body is not UTF-8.');
  try {
    return bytes.length === 0 ? undefined : parseJson(bytes.toString(), 'refuse');
  } catch (error) {
    throw error instanceof JsonError ? new HttpError(400, error.message) : error;
  }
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
