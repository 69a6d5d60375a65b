import { isUtf8 } from 'node:buffer';
import { JsonError, parseJson } from '../../mcp/json.ts';
import { ErrorCode } from '../../mcp/jsonrpc.ts';
import { andThen, type MaybePromise } from '../../pipeline/engine.ts';
import { CallError, rejected } from '../call-error.ts';
import type { Exchange } from '../call/exchange.ts';

const JSON_TYPE = /^application\/json\s*(;|$)/i;
const NOT_JSON = rejected(415, 'Send the body with Content-Type: application/json.').with({
  code: ErrorCode.invalidRequest,
});

/** The value of an empty body is undefined. */
type JsonBody = { value: unknown } | CallError;

export function unreadable(problem: string): CallError {
  return rejected(400, problem).with({ code: ErrorCode.parseError });
}

/** Reads a request's body, for every protocol. It refuses what two readers could take in different ways. */
export function readJson(exchange: Exchange): MaybePromise<JsonBody> {
  // Plugins' conditions can go by this header, so it has to be true.
  if (!JSON_TYPE.test(String(exchange.request.headers['content-type']))) return NOT_JSON;
  return andThen(exchange.readBody(), jsonIn);
}

function jsonIn(bytes: Buffer | CallError): JsonBody {
  if (bytes instanceof CallError) return bytes;
  if (!isUtf8(bytes)) return unreadable('The body is not UTF-8.');
  try {
    return { value: bytes.length === 0 ? undefined : parseJson(bytes.toString(), 'refuse') };
  } catch (error) {
    if (error instanceof JsonError) return unreadable(error.message);
    throw error;
  }
}
