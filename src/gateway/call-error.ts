import type { Headers } from '../pipeline/payloads.ts';

/** JSON-RPC and MCP reserve -32768 to -32000, so ours lie outside. -31001 and -31002 are the pipeline's. */
export const GatewayErrorCode = {
  rejected: -31_000,
  denied: -31_003,
  upstreamFailed: -31_010,
  upstreamTimedOut: -31_011,
  cannotBridge: -31_012,
  cancelled: -31_013,
  overLimit: -31_014,
} as const;

/**
 * - `rejected`: the gateway turned the whole HTTP request away, as for a bad credential or a limit.
 * - `invalid`: a message breaks the rules of its protocol, or names something that does not exist.
 * - `denied`: the caller may not use the target.
 * - `blocked`, `plugin_error`: a plugin refused the call, or could not check it.
 * - `upstream_error`: the upstream failed. Its text passes the post hooks before the caller gets it.
 * - `cancelled`: the caller gave up.
 */
export type CallErrorType =
  'rejected' | 'invalid' | 'denied' | 'blocked' | 'plugin_error' | 'upstream_error' | 'cancelled';

export interface CallErrorFields {
  /** Its JSON-RPC code. */
  code: number;
  message: string;
  data?: unknown;
  /** The HTTP status of the reply, if the caller's protocol reports errors that way. */
  status: number;
  headers?: Headers;
  /** The HTTP status that the upstream answered with. */
  upstreamStatus?: number;
  timedOut?: boolean;
  /** The call is known not to have reached the upstream. */
  unsent?: boolean;
}

/** Why a request or a call failed. It is returned as a value, and each protocol has one place that words it. */
export class CallError implements CallErrorFields {
  readonly type: CallErrorType;
  readonly code: number;
  readonly message: string;
  readonly data: unknown;
  readonly status: number;
  readonly headers: Headers;
  readonly upstreamStatus: number | undefined;
  readonly timedOut: boolean;
  readonly unsent: boolean;

  constructor(type: CallErrorType, fields: CallErrorFields) {
    this.type = type;
    this.code = fields.code;
    this.message = fields.message;
    this.data = fields.data;
    this.status = fields.status;
    this.headers = fields.headers ?? {};
    this.upstreamStatus = fields.upstreamStatus;
    this.timedOut = fields.timedOut ?? false;
    this.unsent = fields.unsent ?? false;
  }

  get isFromPlugin(): boolean {
    return this.type === 'blocked' || this.type === 'plugin_error';
  }

  with(changes: Partial<CallErrorFields>): CallError {
    return new CallError(this.type, Object.assign({}, this, changes));
  }
}

/** The message goes to the caller and to the log. */
export function rejected(status: number, message: string, headers?: Headers): CallError {
  return new CallError('rejected', { code: GatewayErrorCode.rejected, message, status, headers });
}

export function tryLater(status: 429 | 503, message: string): CallError {
  return rejected(status, message, { 'retry-after': '1' });
}

/** The default status is 200, since clients take any other for a fault of the transport and drop the body. */
export function invalid(
  code: number,
  message: string,
  more?: Partial<Pick<CallErrorFields, 'status' | 'data' | 'headers' | 'unsent'>>,
): CallError {
  return new CallError('invalid', { code, message, status: 200, ...more });
}

export function upstreamError(
  code: number,
  message: string,
  more: Pick<CallErrorFields, 'data' | 'upstreamStatus' | 'timedOut' | 'unsent'> = {},
): CallError {
  const { upstreamStatus = 0, timedOut } = more;
  // A client would take a 407 for the word of its own proxy.
  const isPassedOn = upstreamStatus >= 400 && upstreamStatus < 600 && upstreamStatus !== 407;
  const ownStatus = timedOut ? 504 : 502;
  const status = isPassedOn ? upstreamStatus : ownStatus;
  return new CallError('upstream_error', { code, message, status, ...more });
}

export const CANCELLED = new CallError('cancelled', {
  code: GatewayErrorCode.cancelled,
  message: 'The call was cancelled.',
  status: 499,
});
