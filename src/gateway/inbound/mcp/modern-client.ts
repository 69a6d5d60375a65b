import { z } from 'zod';
import { jsonObject, type Notification } from '../../../mcp/jsonrpc.ts';
import { checkModernHeaders } from '../../../mcp/modern-request.ts';
import { Meta, objectAt, TASKS_EXTENSION } from '../../../mcp/protocol.ts';
import type { JsonObject } from '../../../util/json.ts';
import type { CallError } from '../../call-error.ts';
import type { Exchange } from '../../call/exchange.ts';
import { inputCapabilities } from '../../upstreams/mcp/input-requests.ts';
import { logLevel } from '../../upstreams/outbound.ts';
import { badRequest, invalidParams, type Client } from './context.ts';

const modernParams = z.compile(
  z.object({
    _meta: z.object({
      [Meta.version]: z.string(),
      [Meta.capabilities]: jsonObject,
      [Meta.logLevel]: logLevel.optional(),
    }),
  }),
);

const UI_EXTENSION = 'io.modelcontextprotocol/ui';
const UI_TYPE = 'text/html;profile=mcp-app';

/** A modern request says all that there is to know of its client, and repeats parts of itself in headers. */
export function modernClient({ headers, caller }: Exchange, request: Notification): Client | CallError {
  const parsed = modernParams.safeParse(request.params ?? {});
  if (!parsed.success) return invalidParams(parsed.error).with({ status: 400 });
  const meta = parsed.data._meta;
  const version = meta[Meta.version];

  const mismatch = checkModernHeaders(headers, request);
  if (mismatch) return badRequest(mismatch);

  const capabilities = relayedCapabilities(meta[Meta.capabilities]);
  return {
    era: 'modern',
    version,
    sender: { principal: caller.principal, capabilities, logLevel: meta[Meta.logLevel] },
  };
}

/**
 * No hook sees capabilities, so they are written anew, with no text of the caller's. Extensions other than these
 * two may bring results by ways that the post hooks do not cover.
 */
function relayedCapabilities(declared: JsonObject): JsonObject {
  if (Object.keys(declared).length === 0) return declared;
  const wanted = objectAt(declared, 'extensions');
  const extensions: JsonObject = {};
  if (TASKS_EXTENSION in wanted) extensions[TASKS_EXTENSION] = {};
  if (UI_EXTENSION in wanted) {
    const { mimeTypes } = objectAt(wanted, UI_EXTENSION);
    const showsApps = Array.isArray(mimeTypes) && mimeTypes.includes(UI_TYPE);
    extensions[UI_EXTENSION] = { mimeTypes: showsApps ? [UI_TYPE] : [] };
  }
  const capabilities = inputCapabilities(declared);
  return Object.keys(extensions).length > 0 ? { ...capabilities, extensions } : capabilities;
}
