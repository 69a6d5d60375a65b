import type { Dispatcher } from 'undici';
import type { JsonObject } from '../../../util/json.ts';
import { NOT_FORWARDED_HEADER } from '../../../api/sidecar-status.ts';
import type { Signal } from '../../../util/signal.ts';
import type { ServerReply } from '../../../mcp/client/channel.ts';
import { McpClient } from '../../../mcp/client/client.ts';
import { StaleConnectionError } from '../../../mcp/client/errors.ts';
import type { HttpEndpoint } from '../../../mcp/client/http-endpoint.ts';
import { createDispatcher, type DispatcherOptions } from '../../../net/dispatcher.ts';
import { NotForwardedError, notRun } from '../errors.ts';
import type { Limits } from '../options.ts';
import { Pool } from '../pool.ts';
import { CLIENT_INFO, type Requester } from './tools.ts';

export type HttpServer = Omit<HttpEndpoint, 'dispatcher' | 'screen'> & DispatcherOptions & Limits;

/** Makes a POST that never reached the plugin fail with a NotRunError. */
function markingUnsent(dispatcher: Dispatcher): HttpEndpoint['screen'] {
  const connectErrors = new WeakSet<object>();
  dispatcher.on('connectionError', (_origin, _targets, error) => connectErrors.add(error));

  return (sending) =>
    sending.then(
      (reply) => {
        if (reply.headers[NOT_FORWARDED_HEADER] === undefined) return reply;
        reply.discard();
        throw new NotForwardedError();
      },
      (error: Error) => {
        throw connectErrors.has(error) ? notRun(error) : error;
      },
    );
}

/** An MCP client with connections of its own. */
export class HttpClient implements Requester {
  isUsable = true;
  readonly #dispatcher: Dispatcher;
  readonly #client: McpClient;
  #handshakes = 0;

  constructor(server: HttpServer) {
    const { url, headers, transport, connectTimeoutMs } = server;
    this.#dispatcher = createDispatcher(server);
    this.#client = new McpClient({
      endpoint: {
        url,
        headers,
        transport,
        dispatcher: this.#dispatcher,
        screen: markingUnsent(this.#dispatcher),
      },
      clientInfo: CLIENT_INFO,
      connectTimeoutMs,
      onConnected: () => this.#handshakes++,
    });
  }

  /** Whether the server has opened a session. */
  async connect(signal: Signal): Promise<boolean> {
    try {
      await this.#client.connect(signal);
      return this.#client.sessionId !== undefined;
    } catch (error) {
      throw notRun(error);
    }
  }

  async request(method: string, params: JsonObject, exchange: { signal: Signal }): Promise<ServerReply> {
    await this.connect(exchange.signal);
    return this.#client.request(method, params, exchange).catch((error: unknown) => {
      throw error instanceof StaleConnectionError ? notRun(error) : error;
    });
  }

  /** For a client with one call at a time. If its session ends, that can only be this call's, which did not run. */
  async requestAlone(method: string, params: JsonObject, exchange: { signal: Signal }): Promise<ServerReply> {
    const hadSession = await this.connect(exchange.signal);
    const handshakes = this.#handshakes;
    return this.request(method, params, exchange).catch((error: unknown) => {
      // The server refused the call's session, and no new session could be opened.
      const foundNoSession =
        hadSession && this.#client.sessionId === undefined && this.#handshakes === handshakes;
      throw foundNoSession ? notRun(error) : error;
    });
  }

  async close(): Promise<void> {
    if (!this.isUsable) return;
    this.isUsable = false;
    await this.#client.close();
    await this.#dispatcher.destroy();
  }
}

/**
 * A session lives in one replica, and only a connection is sure to stay with one. So each session gets one
 * connection and one call at a time. Without sessions, all calls share one client.
 */
export function streamableHttp(server: HttpServer): Requester {
  const sessions = new Pool(() => new HttpClient({ ...server, maxConnections: 1 }), server);
  const shared = new HttpClient(server);
  let hasSessions: boolean | undefined;

  return {
    async request(method, params, exchange) {
      const { signal } = exchange;
      hasSessions ??= await sessions.use(signal, (client) => findsSession(client, signal));
      // The server may have been replaced by one that wants sessions.
      if (!hasSessions && (await shared.connect(signal))) hasSessions = true;
      if (!hasSessions) return shared.request(method, params, exchange);
      return sessions.use(signal, (client) => client.requestAlone(method, params, exchange));
    },
    async close() {
      await Promise.all([sessions.close(), shared.close()]);
    },
  };
}

/** A client that finds none is closed, since its connection would stay open beside the shared ones. */
async function findsSession(client: HttpClient, signal: Signal): Promise<boolean> {
  if (await client.connect(signal)) return true;
  await client.close();
  return false;
}
