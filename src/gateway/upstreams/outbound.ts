import { z } from 'zod';
import type { ServerReply } from '../../mcp/client/channel.ts';
import type { Notification } from '../../mcp/jsonrpc.ts';
import type { JsonObject } from '../../util/json.ts';
import type { Signal } from '../../util/signal.ts';
import { CallError, upstreamError } from '../call-error.ts';
import type { Bus } from '../state/bus.ts';
import type { Target } from '../target.ts';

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

/** A call, as far as an upstream needs to know it. */
export interface OutboundCall {
  readonly sender: Sender;
  /** For a tool that the gateway serves itself. */
  readonly caller: { tenant?: string; user?: string };
  readonly target: Pick<Target, 'kind' | 'name'>;
  /** Aborts when the caller cancels. */
  readonly signal: Signal;
  /** Trace context, and what plugins added. Never the caller's own. */
  readonly upstreamHeaders: Record<string, string> | undefined;
  /** Progress and log messages. Wait for it: it resolves when the caller can take more. */
  onNotification(notification: Notification): Promise<void>;
}

export interface TimeLimits {
  /** Without a reply or progress. */
  silenceMs: number;
  totalMs: number;
}

/** What all calls to one upstream have in common. */
export interface UpstreamContext {
  upstream: string;
  limits: TimeLimits;
  bus: Bus;
  /** By principal: the open calls that have asked for input. */
  asking: Map<string, Set<object>>;
}

export interface UpstreamSuccess {
  /** In the modern form, whatever the server's era. */
  result: JsonObject;
  /** With `input_required`: the id of a legacy server's call that stays open for the answers. */
  heldCall?: string;
  /** It is the gateway's own answer, for a tool that never got the call. */
  unsent?: boolean;
}

/** How a request ended. It has not been through the post hooks yet. */
export type Outcome = UpstreamSuccess | CallError;

export function outcomeOf(reply: ServerReply): Outcome {
  if (reply.error === undefined) return reply;
  const { code, message, data } = reply.error;
  return upstreamError(code, message, { data, upstreamStatus: reply.status });
}

export function hasCode(outcome: Outcome, code: number): boolean {
  return outcome instanceof CallError && outcome.code === code;
}
