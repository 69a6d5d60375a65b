import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { SESSION_HEADER, VERSION_HEADER } from '../../../mcp/headers.ts';
import { ErrorCode, jsonObject } from '../../../mcp/jsonrpc.ts';
import { unsupportedVersion } from '../../../mcp/modern-request.ts';
import { BATCH_VERSION, LEGACY_VERSIONS } from '../../../mcp/protocol.ts';
import type { JsonObject } from '../../../util/json.ts';
import { invalid, type CallError } from '../../call-error.ts';
import { inputCapabilities } from '../../upstreams/mcp/input-requests.ts';
import { badRequest, sharedStateOf, type Client, type McpHttpContext } from './context.ts';
import { SESSION_LIFETIME_MS, SessionStore } from './session-store.ts';

const sealedSession = z.object({ key: z.string(), version: z.string(), capabilities: jsonObject });

const UNKNOWN_SESSION = invalid(
  ErrorCode.invalidRequest,
  'This session has ended or is unknown. Initialize again.',
  { status: 404 },
);

export const NEEDS_SESSION = invalid(
  ErrorCode.invalidRequest,
  'This needs a session. Initialize, and send the Mcp-Session-Id header that comes back.',
  { status: 400 },
);

function bindingOf({ exchange }: McpHttpContext): string[] {
  return ['session', exchange.caller.principal];
}

/** The id holds all that `initialize` settled, so no replica has to remember it. */
export function issueSessionId(http: McpHttpContext, version: string, declared: JsonObject): string {
  const session = {
    key: randomBytes(12).toString('base64url'),
    version,
    capabilities: inputCapabilities(declared),
  };
  return sharedStateOf(http).sealer.seal(bindingOf(http), session, SESSION_LIFETIME_MS);
}

/** A client that brings no session is served too, as one that can answer no questions. */
export async function legacyClient(http: McpHttpContext): Promise<Client | CallError> {
  const { headers, caller } = http.exchange;
  const { principal } = caller;
  const named = headers[VERSION_HEADER]?.toString();
  if (named !== undefined && !LEGACY_VERSIONS.includes(named)) return badRequest(unsupportedVersion(named));

  const sessionId = headers[SESSION_HEADER]?.toString();
  if (sessionId === undefined) {
    return { era: 'legacy', version: named ?? BATCH_VERSION, sender: { principal, capabilities: {} } };
  }

  const sharedState = sharedStateOf(http);
  const session = sharedState.sealer.open(bindingOf(http), sessionId, sealedSession);
  if (!session) return UNKNOWN_SESSION;
  const { key: sessionKey, version, capabilities } = session;
  const { hasEnded, logLevel } = await SessionStore.of(sharedState).read(sessionKey);
  if (hasEnded) return UNKNOWN_SESSION;
  return { era: 'legacy', version, sender: { principal, sessionKey, capabilities, logLevel } };
}
