import type { z } from 'zod';
import { ErrorCode, type RequestId } from '../../../mcp/jsonrpc.ts';
import type { BadRequest } from '../../../mcp/modern-request.ts';
import { objectAt, TASKS_EXTENSION, type Era } from '../../../mcp/protocol.ts';
import type { JsonObject } from '../../../util/json.ts';
import { formatPath } from '../../../util/problems.ts';
import type { Signal } from '../../../util/signal.ts';
import { invalid, type CallError } from '../../call-error.ts';
import type { Exchange } from '../../call/exchange.ts';
import type { SharedState } from '../../state/shared-state.ts';
import type { Catalogue } from '../../upstreams/catalogue.ts';
import type { Sender } from '../../upstreams/outbound.ts';
import type { Answer } from '../jsonrpc/answer.ts';
import type { RpcResponder } from '../jsonrpc/responder.ts';

/** What is known of the client that sent a message. */
export interface Client {
  era: Era;
  version: string;
  sender: Sender;
}

/** One HTTP request to /mcp, or to the endpoint of `serverName`. */
export interface McpHttpContext {
  exchange: Exchange;
  serverName: string | undefined;
  responder: RpcResponder;
  isBatch: boolean;
}

/** One JSON-RPC request. */
export interface McpRequestContext extends McpHttpContext {
  client: Client;
  id: RequestId;
  method: string;
  params: JsonObject;
  /** Aborts when the caller cancels. */
  signal: Signal;
}

export type Handler = (context: McpRequestContext) => Answer | Promise<Answer>;

export function catalogueOf({ exchange, serverName }: McpHttpContext): Catalogue {
  return exchange.revision.upstreams.catalogue(serverName);
}

export function sharedStateOf({ exchange }: Pick<McpHttpContext, 'exchange'>): SharedState {
  return exchange.revision.sharedState;
}

export function acceptsTasks({ capabilities }: Sender): boolean {
  return TASKS_EXTENSION in objectAt(capabilities, 'extensions');
}

export function badRequest({ error, status }: BadRequest): CallError {
  return invalid(error.code, error.message, { data: error.data, status });
}

/** A handler that is given its params once they fit `schema`. */
export function withParams<Params>(
  schema: z.ZodType<Params>,
  handle: (context: McpRequestContext, params: Params) => Answer | Promise<Answer>,
): Handler {
  return (context) => {
    const parsed = schema.safeParse(context.params);
    return parsed.success ? handle(context, parsed.data) : invalidParams(parsed.error);
  };
}

export function invalidParams({ issues: [issue] }: z.ZodError): CallError {
  const path = formatPath(['params', ...(issue?.path ?? []).filter((part) => typeof part !== 'symbol')]);
  return invalid(ErrorCode.invalidParams, `${path} is not valid. ${issue?.message}`);
}
