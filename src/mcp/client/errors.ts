import { errorCode } from '../../util/errors.ts';
import { AddressRefusedError } from '../../net/address-guard.ts';
import { BodyTooLargeError } from '../../net/body.ts';
import { isConnectError } from '../../net/connect-errors.ts';
import { JsonError } from '../json.ts';

/** No JSON-RPC reply could be had. The message quotes nothing that the server sent, so it is safe to show. */
export class ConnectionError extends Error {
  /** The HTTP status, if one came. */
  readonly status: number | undefined;
  /** The server is known not to have read the request. */
  unsent: boolean;

  constructor(message: string, options: { status?: number; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.status = options.status;
    this.unsent = isConnectError(options.cause);
  }
}

/** The server turned a request away unread: it has forgotten the session, or speaks another era by now. */
export class StaleConnectionError extends ConnectionError {
  override unsent = true;
}

const CAUSES = new Map([
  ['ECONNREFUSED', 'The server refused the connection'],
  ['ECONNRESET', 'The server closed the connection'],
  ['UND_ERR_SOCKET', 'The server closed the connection'],
  ['ENOTFOUND', "The server's name does not resolve"],
  ['UND_ERR_CONNECT_TIMEOUT', 'The server did not accept a connection in time'],
]);

export function toConnectionError(cause: unknown): ConnectionError {
  if (cause instanceof ConnectionError) return cause;
  if (
    cause instanceof AddressRefusedError ||
    cause instanceof BodyTooLargeError ||
    cause instanceof JsonError
  ) {
    return new ConnectionError(cause.message, { cause });
  }
  const code = errorCode(cause);
  if (code === undefined) return new ConnectionError('The connection failed.', { cause });
  const fallback = /CERT|TLS|SSL|SIGNATURE/.test(code) ? 'The TLS handshake failed' : 'The connection failed';
  return new ConnectionError(`${CAUSES.get(code) ?? fallback} (${code}).`, { cause });
}

export function statusError(status: number): ConnectionError {
  let advice = '';
  if (status === 401 || status === 403) advice = ' Check the credentials that are configured for it.';
  if (status >= 300 && status < 400) advice = ' Redirects are not followed: configure the final URL.';
  return new ConnectionError(`The server answered with HTTP ${status}.${advice}`, { status });
}
