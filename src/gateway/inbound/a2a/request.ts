import type { IncomingHttpHeaders } from 'node:http';
import { ErrorCode, type Request } from '../../../mcp/jsonrpc.ts';
import type { Headers } from '../../../pipeline/payloads.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { CallError, invalid } from '../../call-error.ts';
import {
  A2aErrorCode,
  EXTENSION_HEADERS,
  methodNamed,
  NO_PUSH,
  VERSION_HEADER,
  versionOf,
  type Method,
} from '../../upstreams/a2a/protocol.ts';
import { normalize, PARAMS, ShapeError } from './shapes.ts';

/** A request that the gateway can relay. */
export interface ParsedRequest {
  method: Method;
  /** Normalized, and with the caller's ids. */
  params: JsonObject;
  /** The extensions that the caller asks for. No other header of the caller's is passed on. */
  headers: Headers;
}

export function admit(request: Request, headers: IncomingHttpHeaders): ParsedRequest | CallError {
  const method = methodNamed(request.method);
  if (method === undefined) {
    return invalid(ErrorCode.methodNotFound, 'The gateway relays only the methods of A2A 1.0 and 0.3.');
  }
  if (method.operation === 'push') return NO_PUSH;
  const version = headers[VERSION_HEADER];
  if (version && versionOf(version) !== method.version) {
    const message = `The gateway relays ${method.name} as A2A ${method.version}. Send that as A2A-Version.`;
    return invalid(A2aErrorCode.versionNotSupported, message);
  }

  const extensions = EXTENSION_HEADERS.flatMap((name) =>
    headers[name] ? [[name, String(headers[name])] as const] : [],
  );
  const params = checkedParams(request.params ?? {});
  return params instanceof CallError ? params : { method, params, headers: Object.fromEntries(extensions) };
}

/** For a caller's params, and again for what plugins made of them. */
export function checkedParams(written: JsonObject): JsonObject | CallError {
  const params = normalizedParams(written);
  if (params instanceof CallError) return params;
  const { configuration, tenant } = params;
  const { taskPushNotificationConfig, pushNotificationConfig } = isJsonObject(configuration)
    ? configuration
    : {};
  if (taskPushNotificationConfig || pushNotificationConfig) return NO_PUSH;
  // The gateway's credential may be good for all of the agent's tenants.
  if ((tenant ?? '') !== '') {
    return invalid(ErrorCode.invalidParams, "Leave tenant out: the agent's interfaceTenant decides it.");
  }
  return params;
}

function normalizedParams(written: JsonObject): JsonObject | CallError {
  try {
    return normalize(written, PARAMS);
  } catch (error) {
    if (error instanceof ShapeError) return invalid(ErrorCode.invalidParams, error.message);
    throw error;
  }
}

/** Of the extensions that the agent says it used, those that were asked for. Other text would pass unchecked. */
export function activatedExtensions(asked: Headers, replied: IncomingHttpHeaders): Headers {
  const urisIn = (header: unknown): string[] =>
    String(header)
      .split(',')
      .map((uri) => uri.trim());
  const wanted = new Set(Object.values(asked).flatMap(urisIn));
  const entries = EXTENSION_HEADERS.flatMap((name) => {
    const used = urisIn(replied[name] ?? '').filter((uri) => uri !== '' && wanted.has(uri));
    return used.length === 0 ? [] : [[name, used.join(', ')] as const];
  });
  return Object.fromEntries(entries);
}
