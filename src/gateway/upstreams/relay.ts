import { z } from 'zod';
import type { JsonObject } from '../../api/json.ts';
import type { Signal } from '../../api/signal.ts';
import { jsonObject, rpcError, type Notification, type RpcError } from '../../mcp/jsonrpc.ts';
import type { Failure } from '../../pipeline/guard.ts';
import type { Bus } from './bus.ts';

/** JSON-RPC and MCP reserve -32768 to -32000, so ours lie outside. */
export const GatewayErrorCode = {
  upstreamFailed: -31_010,
  upstreamTimedOut: -31_011,
  cannotBridge: -31_012,
  cancelled: -31_013,
  overLimit: -31_014,
} as const;

export const logLevel = z.enum([
  'debug',
  'info',
  'notice',
  'warning',
  'error',
  'critical',
  'alert',
  'emergency',
]);
export type LogLevel = z.infer<typeof logLevel>;

/** On whose behalf a request is sent. */
export interface Sender {
  principal: string;
  /** Tells one legacy session of the principal from another. */
  sessionKey?: string;
  /** Those that both the caller and the gateway can serve. */
  capabilities: JsonObject;
  logLevel?: LogLevel;
}

/** One request on its way to whatever serves it. */
export interface Relay {
  sender: Sender;
  /** For a tool that the gateway serves itself. */
  caller?: { tenant?: string; user?: string };
  /** What is called, as guardrails know it. */
  subject: string;
  /** Aborts when the caller cancels. */
  signal: Signal;
  /** Trace context, and what plugins added. Never the caller's own. */
  headers?: Record<string, string>;
  /** Progress and log messages. Wait for it: it resolves when the caller can take more. */
  onNotification(notification: Notification): Promise<void>;
}

export interface TimeLimits {
  /** Without a reply or progress. */
  silenceMs: number;
  totalMs: number;
}

/** What all calls to one upstream have in common. */
export interface CallSite {
  upstream: string;
  limits: TimeLimits;
  bus: Bus;
  /** By principal: the open calls that have asked for input. */
  asking: Map<string, Set<object>>;
}

export interface Success {
  /** In the modern form, whatever the server's era. */
  result: JsonObject;
  error?: undefined;
  /** With `input_required`: the id of a legacy server's call that stays open for the answers. */
  heldCall?: string;
  /** It is the gateway's own answer, for a tool that never got the call. */
  unsent?: boolean;
}

export interface Failed {
  error: RpcError;
  result?: undefined;
  /** The server's HTTP status. */
  status?: number;
  timedOut?: boolean;
  /** The request is known not to have reached what serves it. */
  unsent?: boolean;
  /** Shows the failure as a tool's error result, given its message as the post hooks left it. */
  asResult?(message: string): JsonObject;
}

/** A failure as the post hooks are given it. */
export function failureIn({ error, status, timedOut }: Failed): Failure {
  return { message: error.message, data: error.data, status, timedOut };
}

/** How a request ended. Neither part has been through the post hooks yet. */
export type Outcome = Success | Failed;

export const outcome: z.ZodType<Outcome> = z.union([
  z.object({ error: rpcError, status: z.int().optional(), timedOut: z.boolean().optional() }),
  z.object({ result: jsonObject, heldCall: z.string().optional() }),
]);
