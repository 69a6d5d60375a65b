import { SESSION_HEADER, VERSION_HEADER } from '../../../mcp/headers.ts';
import { ErrorCode } from '../../../mcp/jsonrpc.ts';
import { MODERN_VERSION } from '../../../mcp/protocol.ts';
import { CallError, invalid, rejected } from '../../call-error.ts';
import type { ProtocolHandler } from '../../call/protocol-handler.ts';
import { endUpstreamSessions } from '../../upstreams/mcp/session-pool.ts';
import { wordRpcError } from '../jsonrpc/answer.ts';
import { RpcResponder } from '../jsonrpc/responder.ts';
import { sharedStateOf, type McpHttpContext } from './context.ts';
import { legacyClient } from './legacy-client.ts';
import { servePost } from './post.ts';
import { SessionStore } from './session-store.ts';
import { NEEDS_STREAM, streamSession } from './subscriptions.ts';

const POST_ONLY = invalid(
  ErrorCode.invalidRequest,
  'Send MCP messages by POST. GET and DELETE need a session.',
  { status: 405, headers: { allow: 'POST' } },
);

const END_NOT_STORED = rejected(
  503,
  "The end of this session could not be stored, so its id may still work. The gateway's log has the cause.",
);

/** Serves /mcp, and with a name /servers/{name}/mcp, to clients of both eras. */
export const mcpHandler: ProtocolHandler = {
  wordError: wordRpcError,

  serve(exchange, serverName) {
    if (serverName !== undefined && !exchange.revision.upstreams.find(serverName)) {
      return rejected(404, 'This gateway has no upstream of that name.');
    }
    const http = { exchange, serverName, responder: new RpcResponder(exchange), isBatch: false };
    return exchange.request.method === 'POST' ? servePost(http) : serveSession(http);
  },
};

async function serveSession(http: McpHttpContext): Promise<CallError | undefined> {
  const { exchange, responder } = http;
  const { method } = exchange.request;
  const isLegacy =
    exchange.headers[SESSION_HEADER] !== undefined && exchange.headers[VERSION_HEADER] !== MODERN_VERSION;
  const client = isLegacy && (method === 'GET' || method === 'DELETE') ? await legacyClient(http) : POST_ONLY;
  if (client instanceof CallError) return client;
  const { sessionKey = '' } = client.sender;

  if (method === 'DELETE') {
    const sharedState = sharedStateOf(http);
    const isStored = await SessionStore.of(sharedState).write(sessionKey, { type: 'end' });
    await endUpstreamSessions(sharedState.bus, sessionKey);
    return isStored ? exchange.send(204, {}) : END_NOT_STORED;
  }
  if (!responder.canStream) return NEEDS_STREAM;
  return (await streamSession(http, client.sender, sessionKey)) ?? responder.end();
}
