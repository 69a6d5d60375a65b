import { serialize, type RpcError } from '../../../mcp/jsonrpc.ts';
import type { JsonObject } from '../../../util/json.ts';
import type { CallError } from '../../call-error.ts';

export interface Success {
  result: JsonObject;
  headers?: Record<string, string> | undefined;
}

export type Answer = Success | CallError;

export function rpcErrorOf({ code, message, data }: CallError): RpcError {
  return { code, message, data };
}

/** The status of a reply to one message. Clients read a challenge only from its status, and an error only from a 200. */
export function rpcStatusOf({ type, status, headers }: CallError): number {
  return type === 'invalid' || 'www-authenticate' in headers ? status : 200;
}

/** For an error that answers a whole request, and no message in particular. */
export function wordRpcError(error: CallError): string {
  return serialize({ id: null, error: rpcErrorOf(error) });
}
