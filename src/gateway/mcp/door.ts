import { SESSION_HEADER, VERSION_HEADER } from '../../mcp/headers.ts';
import { ErrorCode } from '../../mcp/jsonrpc.ts';
import { MODERN_VERSION } from '../../mcp/protocol.ts';
import type { Door } from '../door.ts';
import { HttpError } from '../http-error.ts';
import { reject } from '../jsonrpc/answer.ts';
import { Outlet } from '../jsonrpc/outlet.ts';
import { endUpstreamSessions } from '../upstreams/session-pool.ts';
import { commonsOf, type Visit } from './context.ts';
import { legacyClient } from './legacy-client.ts';
import { refuse, servePost } from './post.ts';
import { SessionStore } from './session-store.ts';
import { NEEDS_STREAM, streamSession } from './subscriptions.ts';

const POST_ONLY = {
  ...reject(405, ErrorCode.invalidRequest, 'Send MCP messages by POST. GET and DELETE need a session.'),
  headers: { allow: 'POST' },
};

/** Serves /mcp, and with a name /servers/{name}/mcp, to clients of both eras. */
export const mcpDoor: Door = {
  errorFormat: 'jsonrpc',

  serve(exchange, serverName) {
    if (serverName !== undefined && !exchange.revision.upstreams.find(serverName)) {
      throw new HttpError(404, 'This gateway has no upstream of that name.');
    }
    const visit = { exchange, serverName, outlet: new Outlet(exchange) };
    return exchange.request.method === 'POST' ? servePost(visit) : serveSession(visit);
  },
};

async function serveSession(visit: Visit): Promise<void> {
  const { exchange, outlet } = visit;
  const { method } = exchange.request;
  const isLegacy =
    exchange.headers[SESSION_HEADER] !== undefined && exchange.headers[VERSION_HEADER] !== MODERN_VERSION;
  const client =
    isLegacy && (method === 'GET' || method === 'DELETE') ? await legacyClient(visit) : POST_ONLY;
  if ('error' in client) return refuse(visit, client);
  const { sessionKey = '' } = client.sender;

  if (method === 'DELETE') {
    const commons = commonsOf(visit);
    await SessionStore.of(commons).write(sessionKey, { type: 'end' });
    await endUpstreamSessions(commons.bus, sessionKey);
    return exchange.send(204, {});
  }
  if (!outlet.canStream) return refuse(visit, NEEDS_STREAM);
  await streamSession(visit, client.sender, sessionKey);
  await outlet.end();
}
