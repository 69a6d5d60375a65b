import { errorReply, type Reply, type RpcError } from '../../mcp/jsonrpc.ts';
import type { ErrorReply } from '../http-error.ts';

export interface HttpParts {
  /** Default: 200, since clients take any other status for a fault of the transport and drop the body. */
  status?: number;
  headers?: Record<string, string>;
}

export type Answer = Reply & HttpParts;
/** Only `refusal` tells that a plugin refused, since an upstream's error can have any code. */
export type Rejection = { error: RpcError; result?: undefined } & HttpParts & Pick<ErrorReply, 'refusal'>;

export function reject(status: number, code: number, message: string, data?: unknown): Rejection {
  return { ...errorReply(code, message, data), status };
}

/** Clients read a challenge only from its status, and an error only from a 200. */
export function rejectionFor({ status, headers, error, refusal }: ErrorReply): Rejection {
  return 'www-authenticate' in headers ? { error, headers, status } : { error, headers, refusal };
}
