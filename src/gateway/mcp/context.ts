import type { z } from 'zod';
import type { JsonObject } from '../../api/json.ts';
import { formatPath } from '../../api/problems.ts';
import type { Signal } from '../../api/signal.ts';
import { ErrorCode, errorReply, type RequestId } from '../../mcp/jsonrpc.ts';
import type { Era } from '../../mcp/protocol.ts';
import type { Exchange } from '../exchange.ts';
import type { Answer, Rejection } from '../jsonrpc/answer.ts';
import type { Outlet } from '../jsonrpc/outlet.ts';
import type { Catalogue } from '../upstreams/catalogue.ts';
import type { Commons } from '../upstreams/commons.ts';
import type { Sender } from '../upstreams/relay.ts';

/** What is known of the client that sent a message. */
export interface Client {
  era: Era;
  version: string;
  sender: Sender;
}

/** One HTTP request to /mcp, or to the endpoint of `serverName`. */
export interface Visit {
  exchange: Exchange;
  serverName: string | undefined;
  outlet: Outlet;
  isBatch?: boolean;
}

/** One JSON-RPC request. */
export interface Context extends Visit {
  client: Client;
  id: RequestId;
  method: string;
  params: JsonObject;
  /** Aborts when the caller cancels. */
  signal: Signal;
}

export type Handler = (context: Context) => Answer | Promise<Answer>;

export function catalogueOf({ exchange, serverName }: Visit): Catalogue {
  return exchange.revision.upstreams.catalogue(serverName);
}

export function commonsOf({ exchange }: Pick<Visit, 'exchange'>): Commons {
  return exchange.revision.upstreams.commons;
}

/** A handler that is given its params once they fit `schema`. */
export function withParams<Params>(
  schema: z.ZodType<Params>,
  handle: (context: Context, params: Params) => Answer | Promise<Answer>,
): Handler {
  return (context) => {
    const parsed = schema.safeParse(context.params);
    return parsed.success ? handle(context, parsed.data) : invalidParams(parsed.error);
  };
}

export function invalidParams({ issues: [issue] }: z.ZodError): Rejection {
  const path = formatPath(['params', ...(issue?.path ?? []).filter((part) => typeof part !== 'symbol')]);
  return errorReply(ErrorCode.invalidParams, `${path} is not valid. ${issue?.message}`);
}
