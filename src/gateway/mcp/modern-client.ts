import { z } from 'zod';
import type { JsonObject } from '../../api/json.ts';
import { jsonObject, type Notification } from '../../mcp/jsonrpc.ts';
import { checkModernHeaders } from '../../mcp/modern-request.ts';
import { Meta, objectAt, TASKS_EXTENSION } from '../../mcp/protocol.ts';
import type { Exchange } from '../exchange.ts';
import type { Rejection } from '../jsonrpc/answer.ts';
import { inputCapabilities } from '../upstreams/input-requests.ts';
import { logLevel } from '../upstreams/relay.ts';
import { invalidParams, type Client } from './context.ts';

const modernParams = z.object({
  _meta: z.object({
    [Meta.version]: z.string(),
    [Meta.capabilities]: jsonObject,
    [Meta.logLevel]: logLevel.optional(),
  }),
});

/** Other extensions may bring results by ways that the post hooks do not cover. */
const RELAYED_EXTENSIONS = [TASKS_EXTENSION, 'io.modelcontextprotocol/ui'];

/** A modern request says all that there is to know of its client, and repeats parts of itself in headers. */
export function modernClient({ headers, caller }: Exchange, request: Notification): Client | Rejection {
  const parsed = modernParams.safeParse(request.params ?? {});
  if (!parsed.success) return { ...invalidParams(parsed.error), status: 400 };
  const meta = parsed.data._meta;
  const version = meta[Meta.version];

  const badRequest = checkModernHeaders(headers, request);
  if (badRequest) return badRequest;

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
