import type { JsonObject } from '../../api/json.ts';
import { serialize } from '../../mcp/jsonrpc.ts';
import { toolErrorFor } from '../../pipeline/reply.ts';
import type { Exchange } from '../exchange.ts';
import { rejectionFor, type Answer, type Rejection } from '../jsonrpc/answer.ts';
import type { Context, Handler } from './context.ts';
import { inCallersEra } from './eras.ts';

function blocksAsToolError({ revision }: Exchange): boolean {
  return revision.plugins.settings.blockAs === 'toolError';
}

/** The result to give in place of an error, if that is a plugin's refusal and `pipeline.blockAs` asks for it. */
export function toolErrorIn(exchange: Exchange, { refusal }: Rejection): JsonObject | undefined {
  return refusal && blocksAsToolError(exchange) ? toolErrorFor(refusal) : undefined;
}

function asToolError(exchange: Exchange, answer: Answer): Answer {
  const result = answer.error && toolErrorIn(exchange, answer);
  return result ? { result, headers: answer.headers } : answer;
}

/** Applies `pipeline.blockAs` to the handler of `tools/call`. */
export function withToolErrors(handle: Handler): Handler {
  return (context) => {
    const { exchange } = context;
    if (!blocksAsToolError(exchange)) return handle(context);
    return Promise.resolve(handle(context)).then((answer) => asToolError(exchange, answer));
  };
}

/** Applies it to `http_post_request` too, which refuses a whole HTTP reply, after the handler has ended. */
export function refuseReplyAsToolError(context: Context): void {
  const { exchange, method, id } = context;
  if (method !== 'tools/call' || !blocksAsToolError(exchange)) return;
  exchange.refusalAsResult = (refused) => {
    const { result } = inCallersEra(context, asToolError(exchange, rejectionFor(refused)));
    return result && serialize({ id, result });
  };
}
