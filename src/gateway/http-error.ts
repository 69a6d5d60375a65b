import type { JsonObject } from '../api/json.ts';
import type { Headers } from '../pipeline/payloads.ts';
import type { RefusalReply } from '../pipeline/reply.ts';

export type ErrorFormat = 'jsonrpc' | 'detail';

/** Ours lie outside the range that JSON-RPC and MCP reserve, beside those of the pipeline. */
const REFUSED_ERROR_CODE = -31_000;
export const DENIED_ERROR_CODE = -31_003;

export interface ErrorReply {
  status: number;
  headers: Headers;
  error: { code: number; message: string; data?: JsonObject };
  /** The same error again, if it is a plugin's block or error. */
  refusal?: RefusalReply['error'];
}

/** Ends a request with this reply. The message goes to the caller and to the log. */
export class HttpError extends Error {
  readonly reply: ErrorReply;
  /** The message is a plugin's, which may quote the request. Its refusal has been logged without it. */
  quotesPlugin = false;

  constructor(status: number, message: string, headers: Headers = {}) {
    super(message);
    this.reply = { status, headers, error: { code: REFUSED_ERROR_CODE, message } };
  }

  /** Makes a refusal of the call path into something to throw. */
  static from({ status, headers, error }: ErrorReply): HttpError {
    const thrown = new HttpError(status, error.message, headers);
    thrown.reply.error = error;
    thrown.quotesPlugin = true;
    return thrown;
  }
}

export function tryLater(status: 429 | 503, message: string): HttpError {
  return new HttpError(status, message, { 'retry-after': '1' });
}

export const JSON_HEADERS = { 'content-type': 'application/json' };

export function errorBody(format: ErrorFormat, { error }: ErrorReply): string {
  if (format === 'jsonrpc') return JSON.stringify({ jsonrpc: '2.0', id: null, error });
  return JSON.stringify({ detail: error.message, ...error.data });
}
