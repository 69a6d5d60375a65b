import { randomUUID } from 'node:crypto';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { ResultSchema } from '@modelcontextprotocol/sdk/types.js';
import { CAPABILITIES, failure, methodsOf, serveHttp } from './script.ts';
import type { Call, HttpOptions, Script, Wire } from './script.ts';

export interface LegacyOptions extends HttpOptions {
  /** Sends questions and logs on the session's own stream, not on the call's. */
  usesSessionStream?: boolean;
  /** Answers GET with 405. */
  hasNoSessionStream?: boolean;
}

interface Session {
  server: Server;
  subscriptions: Set<string>;
}

/** One session of the official SDK's older server. */
function legacySession(script: Script, changed: Call['changed'], usesSessionStream = false): Session {
  const { instructions } = script;
  const server = new Server({ name: 'legacy', version: '1' }, { capabilities: CAPABILITIES, instructions });
  const subscriptions = new Set<string>();
  const methods: ReturnType<typeof methodsOf> = {
    ...methodsOf(script, -32002),
    'resources/subscribe': ({ uri }) => subscriptions.add(uri) && {},
    'resources/unsubscribe': ({ uri }) => {
      subscriptions.delete(uri);
      return {};
    },
  };

  server.fallbackRequestHandler = async ({ method, params }, extra: Wire) => {
    const request = usesSessionStream ? server.request.bind(server) : extra.sendRequest;
    const notify = usesSessionStream ? server.notification.bind(server) : extra.sendNotification;
    const progressToken = params?._meta?.progressToken;
    const run = methods[method];
    if (!run) throw failure(-32601, 'Method not found');

    return run(params, {
      capabilities: server.getClientCapabilities(),
      signal: extra.signal,
      sessionId: extra.sessionId,
      changed,
      log: (data, level = 'info') => notify({ method: 'notifications/message', params: { level, data } }),
      async progress(progress, total, message) {
        if (progressToken === undefined) return;
        await extra.sendNotification({
          method: 'notifications/progress',
          params: { progressToken, progress, total, message },
        });
      },
      async ask(questions) {
        const answers = Object.entries(questions).map(async ([key, question]) => [
          key,
          await request(question, ResultSchema),
        ]);
        return Object.fromEntries(await Promise.all(answers));
      },
    });
  };
  return { server, subscriptions };
}

/** A server with sessions: Streamable HTTP at `url`, and HTTP+SSE at `sseUrl`. */
export async function startLegacyServer(script: Script, options: LegacyOptions = {}) {
  const sessions = new Map<string, Session & { transport: Wire }>();
  const changed: Call['changed'] = async (list) => {
    for (const { server } of sessions.values())
      await server.notification({ method: `notifications/${list}/list_changed` });
  };

  async function open(id: string, transport: Wire) {
    const session = { ...legacySession(script, changed, options.usesSessionStream), transport };
    sessions.set(id, session);
    session.server.onclose = () => sessions.delete(id);
    await session.server.connect(transport);
    return session;
  }

  const http = await serveHttp(async (request, response, { verb, headers, body }) => {
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://localhost');
    if (pathname === '/sse' && verb === 'GET') {
      const transport = new SSEServerTransport('/messages', response);
      return open(transport.sessionId, transport);
    }
    if (pathname === '/messages') {
      return sessions
        .get(searchParams.get('sessionId') ?? '')
        ?.transport.handlePostMessage(request, response, body);
    }
    if (pathname !== '/mcp') return response.writeHead(404).end();
    if (verb === 'GET' && options.hasNoSessionStream) return response.writeHead(405).end();

    const id = headers['mcp-session-id']?.toString() ?? randomUUID();
    if (body?.method === 'initialize')
      await open(id, new StreamableHTTPServerTransport({ sessionIdGenerator: () => id }));
    const session = sessions.get(id);
    if (!session) return response.writeHead(headers['mcp-session-id'] ? 404 : 400).end();
    return session.transport.handleRequest(request, response, body);
  }, options);

  const forgetSessions = async () => {
    for (const { server } of sessions.values()) await server.close();
  };
  return {
    ...http,
    sseUrl: http.url.replace('/mcp', '/sse'),
    sessions,
    changed,
    forgetSessions,
    updated: async (uri: string) => {
      for (const { server, subscriptions } of sessions.values()) {
        if (subscriptions.has(uri)) await server.sendResourceUpdated({ uri });
      }
    },
    close: async () => {
      await http.close();
      await forgetSessions();
    },
  };
}
