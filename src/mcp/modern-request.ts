// What any server checks of a request of the modern era.
import type { IncomingHttpHeaders } from 'node:http';
import { decodeHeaderValue, METHOD_HEADER, mirroredName, NAME_HEADER, VERSION_HEADER } from './headers.ts';
import { ErrorCode, errorReply, type Notification, type RpcError } from './jsonrpc.ts';
import { LEGACY_VERSIONS, Meta, MODERN_VERSION, objectAt } from './protocol.ts';

export interface BadRequest {
  error: RpcError;
  status: 400;
}

export function hasModernMeta({ params }: Notification): boolean {
  const meta = objectAt(params, '_meta');
  return meta[Meta.version] !== undefined || meta[Meta.capabilities] !== undefined;
}

export function headerMismatch(header: string): BadRequest {
  const message = `The ${header} header is missing, malformed or unlike the body.`;
  return { ...errorReply(ErrorCode.headerMismatch, message), status: 400 };
}

export function unsupportedVersion(requested: unknown): BadRequest {
  const message =
    `This protocol version is not supported. Send ${MODERN_VERSION} with each request, ` +
    `or initialize with one of ${LEGACY_VERSIONS.join(', ')}.`;
  const data = { supported: [MODERN_VERSION], requested };
  return { ...errorReply(ErrorCode.unsupportedVersion, message, data), status: 400 };
}

/** Over HTTP, a modern request repeats parts of itself in headers. */
export function checkModernHeaders(
  headers: IncomingHttpHeaders,
  request: Notification,
): BadRequest | undefined {
  const version = objectAt(request.params, '_meta')[Meta.version];
  if (headers[VERSION_HEADER] !== version) return headerMismatch(VERSION_HEADER);
  if (version !== MODERN_VERSION) return unsupportedVersion(version);
  if (headers[METHOD_HEADER] !== request.method) return headerMismatch(METHOD_HEADER);
  const name = mirroredName(request);
  if (name === undefined || decodeHeaderValue(headers[NAME_HEADER]) === name) return undefined;
  return headerMismatch(NAME_HEADER);
}
