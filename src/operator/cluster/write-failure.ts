import { KubeError } from '../../kube/errors.ts';
import { stalled, waiting, type NotReady } from '../outcome.ts';

/** No watch reports that someone else's object was deleted, or that a quota was raised. */
export const REFUSAL_RETRY_MS = 15_000;
const WEBHOOK_RETRY_MS = 5000;
const FAILURE_RETRY_MS = 1000;

function isRefusal({ statusCode, message }: KubeError): boolean {
  // Server-side apply answers 500 to a field that the kind does not have.
  const isBadField = statusCode === 500 && message.includes('failed to create typed patch object');
  return isBadField || [400, 403, 413, 422].includes(statusCode);
}

/**
 * Words the API server's answer to a request about one object, such as "Secret keys", so that the pass can go on
 * with the others. Any other error is thrown again: a server that does not answer would take none of them.
 */
export function writeFailure(error: unknown, what: string): NotReady {
  if (!(error instanceof KubeError)) throw error;
  if (isRefusal(error))
    return stalled('Refused', `The cluster refused ${what}: ${error.message}`, REFUSAL_RETRY_MS);
  if (!error.message.includes('failed calling webhook'))
    return waiting('WriteFailed', `The cluster failed to take ${what}: ${error.message}`, FAILURE_RETRY_MS);

  // The rest of the message names addresses and ports, and so would change with each try.
  const webhook = /webhook "[^"]*"/.exec(error.message)?.[0] ?? 'webhook';
  const message = `The cluster cannot take ${what} while the admission ${webhook} does not answer.`;
  return waiting('WebhookUnavailable', message, WEBHOOK_RETRY_MS);
}

/** Words an error that ended a pass. Only the API server's own answers are known to quote no Secret. */
export function passFailure(error: unknown): NotReady {
  if (error instanceof KubeError && isRefusal(error))
    return stalled('Refused', `The cluster refused a request: ${error.message}`);
  const cause = error instanceof KubeError ? error.message : "See the operator's log.";
  return waiting('ReconcileFailed', `The operator fails on it, and is trying again. ${cause}`);
}
