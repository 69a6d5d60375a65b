import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import type { JsonObject } from '../../api/json.ts';
import { SESSION_HEADER, VERSION_HEADER } from '../../mcp/headers.ts';
import { ErrorCode, jsonObject } from '../../mcp/jsonrpc.ts';
import { unsupportedVersion } from '../../mcp/modern-request.ts';
import { BATCH_VERSION, LEGACY_VERSIONS } from '../../mcp/protocol.ts';
import { reject, type Rejection } from '../jsonrpc/answer.ts';
import { inputCapabilities } from '../upstreams/input-requests.ts';
import { commonsOf, type Client, type Visit } from './context.ts';
import { SESSION_LIFETIME_MS, SessionStore } from './session-store.ts';

const sealedSession = z.object({ key: z.string(), version: z.string(), capabilities: jsonObject });

const UNKNOWN_SESSION = reject(
  404,
  ErrorCode.invalidRequest,
  'This session has ended or is unknown. Initialize again.',
);

export const NEEDS_SESSION = reject(
  400,
  ErrorCode.invalidRequest,
  'This needs a session. Initialize, and send the Mcp-Session-Id header that comes back.',
);

function bindingOf({ exchange }: Visit): string[] {
  return ['session', exchange.caller.principal];
}

/** The id holds all that `initialize` settled, so no replica has to remember it. */
export function issueSessionId(visit: Visit, version: string, declared: JsonObject): string {
  const session = {
    key: randomBytes(12).toString('base64url'),
    version,
    capabilities: inputCapabilities(declared),
  };
  return commonsOf(visit).sealer.seal(bindingOf(visit), session, SESSION_LIFETIME_MS);
}

/** A client that brings no session is served too, as one that can answer no questions. */
export async function legacyClient(visit: Visit): Promise<Client | Rejection> {
  const { headers, caller } = visit.exchange;
  const { principal } = caller;
  const named = headers[VERSION_HEADER]?.toString();
  if (named !== undefined && !LEGACY_VERSIONS.includes(named)) return unsupportedVersion(named);

  const sessionId = headers[SESSION_HEADER]?.toString();
  if (sessionId === undefined) {
    return { era: 'legacy', version: named ?? BATCH_VERSION, sender: { principal, capabilities: {} } };
  }

  const commons = commonsOf(visit);
  const session = commons.sealer.open(bindingOf(visit), sessionId, sealedSession);
  if (!session) return UNKNOWN_SESSION;
  const { key: sessionKey, version, capabilities } = session;
  const { hasEnded, logLevel } = await SessionStore.of(commons).read(sessionKey);
  if (hasEnded) return UNKNOWN_SESSION;
  return { era: 'legacy', version, sender: { principal, sessionKey, capabilities, logLevel } };
}
