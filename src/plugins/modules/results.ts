import { isJsonObject } from '../../util/json.ts';
import { failure } from '../../pipeline/middleware.ts';
import type { ActionResult } from '../../pipeline/module.ts';
import type { Fault } from '../runner/protocol.ts';

/** The gateway's own codes. Any other is a module's, for a request that it understood and turned down. */
export const HTTP_STATUS_OF_CODE: ReadonlyMap<string, number> = new Map([
  ['json_error', 400],
  ['ipc_denied', 403],
  ['permission_denied', 403],
  ['filesystem_denied', 403],
  ['no_tenant', 403],
  ['not_found', 404],
  ['unknown_action', 404],
  ['rate_limit_exceeded', 429],
  ['handler_error', 500],
  ['all_retries_failed', 502],
  ['not_ready', 503],
  ['timeout', 504],
  ['disk_quota', 507],
  ['call_too_deep', 508],
]);

export function httpStatusOf(result: ActionResult): number {
  return result.status === 'error' ? (HTTP_STATUS_OF_CODE.get(result.code) ?? 422) : 200;
}

const turnedAway = new WeakSet<ActionResult>();

/** A failure for a call that no module was given. It is marked, since a module may return the same code. */
export function turnAway(...reason: Parameters<typeof failure>): ActionResult {
  const result = failure(...reason);
  turnedAway.add(result);
  return result;
}

export function wasTurnedAway(result: ActionResult): boolean {
  return turnedAway.has(result);
}

/** Puts what an action returned in the envelope. */
export function enveloped(value: unknown): ActionResult {
  if (!isJsonObject(value)) return { status: 'ok', result: value ?? null };
  if (value.status !== 'error') return { status: 'ok', ...value };
  const { code, msg } = value;
  return {
    ...value,
    status: 'error',
    code: typeof code === 'string' ? code : 'error',
    msg: typeof msg === 'string' ? msg : 'The action failed.',
  };
}

/** What the caller learns of an error that the module did not catch. Only the host's own words are passed on. */
export function resultOfFault({ code, message }: Fault): ActionResult {
  if (code !== 'handler_error' && HTTP_STATUS_OF_CODE.has(code)) return failure(code, message);
  if (code === 'unavailable') return failure('not_ready', message);
  if (code === 'invalid' || code === 'limit') return failure('handler_error', message);
  return failure(
    'handler_error',
    "The module threw an error. The gateway's log has its text, at the debug level.",
  );
}
