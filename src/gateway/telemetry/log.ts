import type { IncomingMessage } from 'node:http';
import type { Logger } from 'pino';
import { labelsSeenIn, type Decision } from '../../api/policy/decision.ts';
import type { PluginReport } from '../../pipeline/observer.ts';
import { clipped, type Timeline } from '../../pipeline/timeline.ts';
import type { Target } from '../target.ts';

// What may be logged is chosen here, field by field. Bodies, headers and plugins' reasons never are.

/** What logs, spans and decisions may read of a request. */
export interface RequestFacts {
  requestId: string;
  /** On the clock of `performance.now()`. */
  startedAt: number;
  request: IncomingMessage;
  path: string;
  caller: { user?: string; tenant?: string };
  revision: { config: { revision: string } };
  timeline: Timeline | undefined;
  logger: Logger;
}

function clip(text: string | string[] | undefined): string | undefined {
  return text && clipped(text.toString());
}

/** A resource's URI is the payload of its call, so only the scheme is shown. */
export function publicName({ kind, name }: Pick<Target, 'kind' | 'name'>): string {
  if (kind !== 'resource') return clipped(name);
  return /^[a-z][-a-z0-9+.]{0,31}:/i.exec(clipped(name))?.[0] ?? '';
}

/** Where an unexpected error arose. Its message is left out, since a parser's message quotes its input. */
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

function requestFields({ caller, revision }: RequestFacts, target: Target | undefined): object {
  return {
    user: clip(caller.user),
    tenant: caller.tenant,
    kind: target?.kind,
    target: target && publicName(target),
    upstream: target?.serverId,
    revision: revision.config.revision,
  };
}

function decisionFields({ user, tenant, kind, name, upstream, revision, steps }: Decision): object {
  return { user, tenant, kind, target: name, upstream, revision, steps };
}

export function logRefusal({ logger }: RequestFacts, decision: Decision): void {
  const { plugin, hook, code, rule } = decision.cause ?? {};
  const labels = rule && labelsSeenIn(decision);
  const message =
    decision.outcome === 'blocked' ? 'call blocked' : 'call refused, as it could not be checked';
  logger.warn({ ...decisionFields(decision), plugin, hook, code, rule, labels }, message);
}

export function logDenial({ logger }: RequestFacts, decision: Decision, deniedBy: string): void {
  logger.warn({ ...decisionFields(decision), deniedBy }, 'call denied');
}

export function logWouldBlock(logger: Logger, { requestId, plugin, hook, mode, code }: PluginReport): void {
  logger.info({ requestId, plugin, hook, mode, code: clip(code) }, 'call would have been blocked');
}

export function logCall(exchange: RequestFacts, target: Target, outcome: string, durationMs: number): void {
  exchange.logger.debug({ ...requestFields(exchange, target), outcome, durationMs }, 'call');
}

export function logRequest(exchange: RequestFacts, route: string, status: number): void {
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
  exchange.logger.debug({ ...requestFields(exchange, undefined), ...fields }, 'request');
}
