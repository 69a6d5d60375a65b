import { serialize } from '../../../mcp/jsonrpc.ts';
import { toolErrorFor, type RefusalReply } from '../../../pipeline/reply.ts';
import type { JsonObject } from '../../../util/json.ts';
import { CallError } from '../../call-error.ts';
import type { Exchange } from '../../call/exchange.ts';
import type { Answer } from '../jsonrpc/answer.ts';
import type { McpRequestContext } from './context.ts';
import { inCallersEra } from './eras.ts';

function blocksAsToolError({ revision }: Exchange): boolean {
  return revision.plugins.settings.blockAs === 'toolError';
}

/** The result to give in place of an error, if that is a plugin's refusal and `pipeline.blockAs` asks for it. */
export function toolErrorIn(exchange: Exchange, error: CallError): JsonObject | undefined {
  const { isFromPlugin, message, data, headers } = error;
  // A challenge is read only from its HTTP status.
  if (!isFromPlugin || !blocksAsToolError(exchange) || 'www-authenticate' in headers) return undefined;
  return toolErrorFor({ message, data: data as RefusalReply['error']['data'] });
}

/** Applies `pipeline.blockAs` to the answer to `tools/call`. */
export function withToolError({ exchange, method }: McpRequestContext, answer: Answer): Answer {
  if (!(answer instanceof CallError) || method !== 'tools/call') return answer;
  const result = toolErrorIn(exchange, answer);
  return result ? { result, headers: answer.headers } : answer;
}

/** Applies it to `http_post_request` too, which refuses a whole HTTP reply, after the handler has ended. */
export function refuseReplyAsToolError(context: McpRequestContext): void {
  const { exchange, method, id } = context;
  if (exchange.checkReply === undefined || method !== 'tools/call') return;
  exchange.refusalAsResult = (refused) => {
    const answer = inCallersEra(context, withToolError(context, refused));
    return answer instanceof CallError ? undefined : serialize({ id, result: answer.result });
  };
}
