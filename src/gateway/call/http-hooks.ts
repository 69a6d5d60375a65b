import type { OutgoingHttpHeaders } from 'node:http';
import type { HookPayloads } from '../../pipeline/payloads.ts';
import { safeHeaders } from '../../pipeline/reply.ts';
import type { CallError } from '../call-error.ts';
import type { Exchange } from './exchange.ts';
import { plainHeaders, withoutCredentials } from './headers.ts';
import { beginHooks } from './hook-input.ts';
import { refuse } from './refusals.ts';

/**
 * A plugin may not replace these. It may replace the other headers that it is not shown, since it must be able to
 * overrule a caller who sends its own `x-auth-user`.
 */
const PROTECTED_HEADERS = new Set([
  'authorization',
  'proxy-authorization',
  'cookie',
  'set-cookie',
  'x-api-key',
]);

export function clientOf({ request }: Exchange): { client_host: string | null; client_port: number | null } {
  return {
    client_host: request.socket.remoteAddress ?? null,
    client_port: request.socket.remotePort ?? null,
  };
}

function requestPayload(exchange: Exchange, showCredentials: boolean): HookPayloads['http_pre_request'] {
  return {
    ...clientOf(exchange),
    path: exchange.path,
    method: exchange.request.method ?? '',
    headers: showCredentials ? plainHeaders(exchange.headers) : withoutCredentials(exchange.headers),
  };
}

/** Lets plugins refuse a request, or change its headers, before it is authenticated. */
export async function runPreRequestHook(exchange: Exchange): Promise<CallError | undefined> {
  const { canOverrideAuthHeaders } = exchange.revision.plugins.settings;
  const hooks = beginHooks(exchange);
  const { refusal, answer } = await hooks.run(
    'http_pre_request',
    requestPayload(exchange, canOverrideAuthHeaders),
  );
  if (refusal !== undefined) return refuse(exchange, refusal);

  const mayWrite = ([name]: [string, string]): boolean =>
    canOverrideAuthHeaders || !PROTECTED_HEADERS.has(name) || exchange.headers[name] === undefined;
  const written = Object.entries(safeHeaders(answer ?? {})).filter(mayWrite);
  exchange.headers = { ...exchange.headers, ...Object.fromEntries(written) };
  exchange.pluginState = hooks.state;
  Object.assign(exchange.replyHeaders, hooks.replyHeaders);
  return undefined;
}

/** Lets plugins add headers to a reply that is about to be sent. Gives the error to send in its place, if any. */
export async function runPostRequestHook(
  exchange: Exchange,
  status: number,
  headers: OutgoingHttpHeaders,
): Promise<CallError | undefined> {
  const hooks = beginHooks(exchange);
  const { refusal, answer } = await hooks.run('http_post_request', {
    ...requestPayload(exchange, false),
    response_headers: withoutCredentials({ ...headers, ...exchange.replyHeaders }),
    status_code: status,
  });
  if (refusal !== undefined) return refuse(exchange, refusal, {}, exchange.run ?? exchange.earlierRun);
  Object.assign(exchange.replyHeaders, hooks.replyHeaders, safeHeaders(answer ?? {}));
  return undefined;
}
