import { SESSION_HEADER, VERSION_HEADER } from '../../../mcp/headers.ts';
import { ErrorCode } from '../../../mcp/jsonrpc.ts';
import { unsupportedVersion } from '../../../mcp/modern-request.ts';
import { BATCH_VERSION, LEGACY_VERSIONS } from '../../../mcp/protocol.ts';
import { andThen } from '../../../pipeline/engine.ts';
import type { JsonObject } from '../../../util/json.ts';
import { invalid, type CallError } from '../../call-error.ts';
import { inputCapabilities } from '../../upstreams/mcp/input-requests.ts';
import { badRequest, sharedStateOf, type Client, type McpHttpContext } from './context.ts';
import { openSession, sealSession } from './session-ids.ts';
import { SessionStore } from './session-store.ts';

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

export function issueSessionId(http: McpHttpContext, version: string, declared: JsonObject): string {
  const { principal } = http.exchange.caller;
  return sealSession(sharedStateOf(http).sealer, principal, version, inputCapabilities(declared));
}

/** A client that brings no session is served too, as one that can answer no questions. */
export function legacyClient(http: McpHttpContext): Client | CallError | Promise<Client | CallError> {
  const { headers, caller } = http.exchange;
  const { principal } = caller;
  const named = headers[VERSION_HEADER]?.toString();
  if (named !== undefined && !LEGACY_VERSIONS.includes(named)) return badRequest(unsupportedVersion(named));

  const sessionId = headers[SESSION_HEADER]?.toString();
  if (sessionId === undefined) {
    return { era: 'legacy', version: named ?? BATCH_VERSION, sender: { principal, capabilities: {} } };
  }

  const sharedState = sharedStateOf(http);
  const session = openSession(sharedState.sealer, principal, sessionId);
  if (!session) return UNKNOWN_SESSION;
  const { key: sessionKey, version, capabilities } = session;
  return andThen(
    SessionStore.of(sharedState).read(sessionKey),
    ({ hasEnded, logLevel }): Client | CallError => {
      if (hasEnded) return UNKNOWN_SESSION;
      return { era: 'legacy', version, sender: { principal, sessionKey, capabilities, logLevel } };
    },
  );
}
