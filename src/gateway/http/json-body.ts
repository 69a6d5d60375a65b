import { isUtf8 } from 'node:buffer';
import { JsonError, parseJson } from '../../mcp/json.ts';
import { andThen, type MaybePromise } from '../../pipeline/engine.ts';
import type { Exchange } from '../exchange.ts';

const JSON_TYPE = /^application\/json\s*(;|$)/i;

/** The value of an empty body is undefined. */
export type JsonBody = { value: unknown } | { status: 400 | 415; problem: string };

/** Reads a request's body, for every door. It refuses what two readers could take in different ways. */
export function readJson(exchange: Exchange): MaybePromise<JsonBody> {
  // Plugins' conditions can go by this header, so it has to be true.
  if (!JSON_TYPE.test(String(exchange.request.headers['content-type']))) {
    return { status: 415, problem: 'Send the body with Content-Type: application/json.' };
  }
  return andThen(exchange.readBody(), jsonIn);
}

function jsonIn(bytes: Buffer): JsonBody {
  if (!isUtf8(bytes)) return { status: 400, problem: 'The body is not UTF-8.' };
  try {
    return { value: bytes.length === 0 ? undefined : parseJson(bytes.toString(), 'refuse') };
  } catch (error) {
    if (error instanceof JsonError) return { status: 400, problem: error.message };
    throw error;
  }
}
