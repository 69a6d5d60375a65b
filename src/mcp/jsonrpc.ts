import { z } from 'zod';
import { isJsonObject, isRawNumber, type JsonObject, type RawNumber } from '../util/json.ts';

export const ErrorCode = {
  parseError: -32700,
  invalidRequest: -32600,
  methodNotFound: -32601,
  invalidParams: -32602,
  internalError: -32603,
  headerMismatch: -32020,
  missingCapability: -32021,
  unsupportedVersion: -32022,
  legacyResourceNotFound: -32002,
  legacyUrlElicitation: -32042,
} as const;

/** Checks a map without copying it, so that every key survives. */
export const jsonObject = z.custom<JsonObject>(isJsonObject, 'Expected an object.');

export type RequestId = string | number | RawNumber;
export const requestId = z.custom<RequestId>(
  (value) => typeof value === 'string' || typeof value === 'number' || isRawNumber(value),
  'Expected a string or a number.',
);

export const rpcError = z.object({ code: z.int(), message: z.string(), data: z.unknown().optional() });
export type RpcError = z.infer<typeof rpcError>;

export const notification = z.object({ method: z.string(), params: jsonObject.optional() });
export type Notification = z.infer<typeof notification>;

export interface Request extends Notification {
  id: RequestId;
}

export type Reply = { result: JsonObject; error?: undefined } | { error: RpcError; result?: undefined };
export const reply: z.ZodType<Reply> = z.union([
  z.object({ error: rpcError }),
  z.object({ result: jsonObject }),
]);

export type Response = Reply & { id?: RequestId | null };
export type Message = Request | Notification | Response;

const jsonrpc = z.literal('2.0');
const call = z.compile(notification.extend({ jsonrpc, id: requestId.optional() }));
const success = z.compile(z.object({ jsonrpc, id: requestId, result: jsonObject }));
const failure = z.object({ jsonrpc, id: requestId.nullish(), error: rpcError });

/** The message in a parsed value, without any member that JSON-RPC does not define. */
export function toMessage(value: unknown): Message | undefined {
  if (!isJsonObject(value)) return undefined;
  if (value.method !== undefined) return call.safeParse(value).data;
  return (value.error ? failure : success).safeParse(value).data;
}

export function isResponse(message: Message): message is Response {
  return !('method' in message);
}

export function isRequest(message: Message): message is Request {
  return 'method' in message && 'id' in message;
}

export function serialize(message: Message): string {
  if (!isResponse(message)) {
    const { id, method, params }: Notification & Partial<Request> = message;
    return JSON.stringify({ jsonrpc: '2.0', id, method, params });
  }
  const { id, result, error } = message;
  return JSON.stringify({ jsonrpc: '2.0', id, result, error });
}

export function errorReply(code: number, message: string, data?: unknown): { error: RpcError } {
  return { error: data === undefined ? { code, message } : { code, message, data } };
}
