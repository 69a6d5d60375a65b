import { z } from 'zod';
import type { JsonObject } from '../../api/json.ts';
import {
  decodeHeaderValue,
  METHOD_HEADER,
  mirroredName,
  NAME_HEADER,
  VERSION_HEADER,
} from '../../mcp/headers.ts';
import { ErrorCode, jsonObject, type Notification } from '../../mcp/jsonrpc.ts';
import { LEGACY_VERSIONS, Meta, MODERN_VERSION, objectAt, TASKS_EXTENSION } from '../../mcp/protocol.ts';
import type { Exchange } from '../exchange.ts';
import { inputCapabilities } from '../upstreams/input-requests.ts';
import { logLevel } from '../upstreams/relay.ts';
import { invalidParams, reject, type Client, type Rejection } from './context.ts';

const modernParams = z.object({
  _meta: z.object({
    [Meta.version]: z.string(),
    [Meta.capabilities]: jsonObject,
    [Meta.logLevel]: logLevel.optional(),
  }),
});

/** Other extensions may bring results by ways that the post hooks do not cover. */
const RELAYED_EXTENSIONS = [TASKS_EXTENSION, 'io.modelcontextprotocol/ui'];

export function hasModernMeta({ params }: Notification): boolean {
  const meta = objectAt(params, '_meta');
  return meta[Meta.version] !== undefined || meta[Meta.capabilities] !== undefined;
}

export function headerMismatch(header: string): Rejection {
  return reject(
    400,
    ErrorCode.headerMismatch,
    `The ${header} header is missing, malformed or unlike the body.`,
  );
}

export function unsupportedVersion(requested: unknown): Rejection {
  const message =
    `This protocol version is not supported. Send ${MODERN_VERSION} with each request, ` +
    `or initialize with one of ${LEGACY_VERSIONS.join(', ')}.`;
  return reject(400, ErrorCode.unsupportedVersion, message, { supported: [MODERN_VERSION], requested });
}

/** A modern request says all that there is to know of its client, and repeats parts of itself in headers. */
export function modernClient({ headers, caller }: Exchange, request: Notification): Client | Rejection {
  const parsed = modernParams.safeParse(request.params ?? {});
  if (!parsed.success) return { ...invalidParams(parsed.error), status: 400 };
  const meta = parsed.data._meta;
  const version = meta[Meta.version];

  if (headers[VERSION_HEADER] !== version) return headerMismatch(VERSION_HEADER);
  if (version !== MODERN_VERSION) return unsupportedVersion(version);
  if (headers[METHOD_HEADER] !== request.method) return headerMismatch(METHOD_HEADER);
  const name = mirroredName(request);
  if (name !== undefined && decodeHeaderValue(headers[NAME_HEADER]) !== name)
    return headerMismatch(NAME_HEADER);

  const capabilities = relayedCapabilities(meta[Meta.capabilities]);
  return {
    era: 'modern',
    version,
    sender: { principal: caller.principal, capabilities, logLevel: meta[Meta.logLevel] },
  };
}

function relayedCapabilities(declared: JsonObject): JsonObject {
  const extensions = Object.entries(objectAt(declared, 'extensions')).filter(([name]) =>
    RELAYED_EXTENSIONS.includes(name),
  );
  const capabilities = inputCapabilities(declared);
  return extensions.length > 0
    ? { ...capabilities, extensions: Object.fromEntries(extensions) }
    : capabilities;
}
