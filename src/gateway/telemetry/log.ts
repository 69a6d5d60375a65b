import type { Logger } from 'pino';
import type { Decision } from '../../api/policy/decision.ts';
import type { CallKind } from '../../pipeline/guard.ts';
import type { PluginReport } from '../../pipeline/observer.ts';
import type { Refusal } from '../../pipeline/refusal.ts';
import { clipped } from '../../pipeline/timeline.ts';
import type { Exchange } from '../exchange.ts';

// What may be logged is chosen here, field by field. Bodies, headers and plugins' reasons never are.

/** What a call is aimed at. */
export interface Target {
  kind: CallKind;
  name: string;
  serverId?: string;
}

const LONGEST_TEXT = 200;

function clip(text: string | string[] | undefined): string | undefined {
  return text?.toString().slice(0, LONGEST_TEXT);
}

/** A resource's URI is the payload of its call, so only the scheme is shown. */
export function publicName({ kind, name }: Target): string {
  if (kind !== 'resource') return clipped(name);
  return /^[a-z][-a-z0-9+.]{0,31}:/i.exec(clipped(name))?.[0] ?? '';
}

/** Where an unexpected error arose. Its message is left out, since a parser's quotes what it was reading. */
export function traceOf(error: unknown): object {
  if (!(error instanceof Error)) return { type: typeof error };
  const { name, message, stack = '', code } = error as NodeJS.ErrnoException;
  const frames = stack.replace(message, '').split('\n');
  return {
    type: name,
    code,
    stack: frames.filter((line) => /^ {4}at /.test(line)).map((line) => line.trim()),
  };
}

/** The caller gave up while a plugin was at work. That is nobody's fault. */
export function isCancellation(refusal: Refusal): boolean {
  return refusal.type === 'error' && refusal.error.code === 'CALL_CANCELLED';
}

function whoAndWhat({ caller, revision }: Exchange, target: Target | undefined): object {
  return {
    user: clip(caller.user),
    tenant: caller.tenant,
    kind: target?.kind,
    target: target && publicName(target),
    upstream: target?.serverId,
    revision: revision.config.revision,
  };
}

function fieldsOf({ user, tenant, kind, name, upstream, revision, steps }: Decision): object {
  return { user, tenant, kind, target: name, upstream, revision, steps };
}

export function logRefusal({ logger }: Exchange, decision: Decision): void {
  const { plugin, hook, code } = decision.cause ?? {};
  const message =
    decision.outcome === 'blocked' ? 'call blocked' : 'call refused, as it could not be checked';
  logger.warn({ ...fieldsOf(decision), plugin, hook, code }, message);
}

export function logDenial({ logger }: Exchange, decision: Decision, deniedBy: string): void {
  logger.warn({ ...fieldsOf(decision), deniedBy }, 'call denied');
}

export function logWouldBlock(logger: Logger, { requestId, plugin, hook, mode, code }: PluginReport): void {
  logger.info({ requestId, plugin, hook, mode, code: clip(code) }, 'call would have been blocked');
}

export function logCall(exchange: Exchange, target: Target, outcome: string, durationMs: number): void {
  if (!exchange.replica.logger.isLevelEnabled('debug')) return;
  exchange.logger.debug({ ...whoAndWhat(exchange, target), outcome, durationMs }, 'call');
}

export function logRequest(exchange: Exchange, route: string, status: number): void {
  if (!exchange.replica.logger.isLevelEnabled('debug')) return;
  const { method, headers, socket } = exchange.request;
  const fields = {
    method,
    route,
    path: clip(exchange.path),
    status,
    durationMs: performance.now() - exchange.startedAt,
    client: socket.remoteAddress,
    userAgent: clip(headers['user-agent']),
    clientRequestId: clip(headers['x-request-id']),
  };
  exchange.logger.debug({ ...whoAndWhat(exchange, undefined), ...fields }, 'request');
}
