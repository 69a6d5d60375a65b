import { randomInt } from 'node:crypto';
import type { JsonObject } from '../../util/json.ts';
import type { Signal } from '../../util/signal.ts';
import type { Notification } from '../jsonrpc.ts';
import { Meta, objectAt, withMeta, type Era } from '../protocol.ts';
import { DEFAULT_MESSAGE_LIMIT, ignore } from './channel.ts';
import type { Channel, RequestContext, Listener, ServerReply } from './channel.ts';
import { connect, type Connection, type SessionSharing, type TransportFactory } from './connect.ts';
import { ConnectionError, StaleConnectionError, toConnectionError } from './errors.ts';
import { modernMeta, type ServerDescription } from './handshake.ts';
import { HttpChannel } from './http-channel.ts';
import type { HttpEndpoint } from './http-endpoint.ts';
import { keepOpen, unlessAborted, waitAtMost } from './waiting.ts';

/** As a listener, it gets what belongs to no request in particular. */
export interface ClientOptions extends Listener {
  endpoint: HttpEndpoint | TransportFactory;
  clientInfo: { name: string; version: string };
  /** What a legacy session is opened with. A modern request brings its own, in `_meta`. */
  capabilities?: JsonObject;
  /** `legacy` skips the probe. */
  era?: Era;
  /** For the whole handshake. Default: 10 s. */
  connectTimeoutMs?: number;
  /** Default: 32 MiB. */
  maxMessageBytes?: number;
  /** Keeps the GET stream of a legacy HTTP session open. */
  listens?: boolean;
  sharing?: SessionSharing;
  /** The connection or its stream has ended, so messages may have been missed. */
  onInterrupted?(): void;
  /** There is a new connection, on which the server remembers nothing. */
  onConnected?(): void;
}

/** A modern request says these anew each time. */
export interface RequestOptions extends RequestContext {
  capabilities?: JsonObject;
  logLevel?: string;
}

const STREAM_WAIT_MS = 500;

/**
 * A connection to an MCP server of either era. It connects on first use, and again after a loss. It repeats
 * a request only if the server turned it away unread.
 */
export class McpClient {
  readonly #options: ClientOptions;
  readonly #modernMeta: JsonObject;
  readonly #lifetime = new AbortController();
  #current: Connection | undefined;
  #connecting: Promise<Connection> | undefined;
  #stream: AbortController | undefined;
  // Processes that share a session must not repeat each other's ids.
  #lastId = randomInt(2, 2 ** 30);

  constructor(options: ClientOptions) {
    this.#options = options;
    this.#modernMeta = modernMeta(options.clientInfo);
  }

  /** True once it is known that the server ties nothing to this client. */
  get isStateless(): boolean {
    return this.#current?.channel instanceof HttpChannel && this.sessionId === undefined;
  }

  /** The id of a legacy HTTP session. */
  get sessionId(): string | undefined {
    const channel = this.#current?.channel;
    return channel instanceof HttpChannel ? channel.sessionId : undefined;
  }

  async connect(signal?: Signal): Promise<ServerDescription> {
    return (this.#current ?? (await this.#connection(signal))).server;
  }

  /** Resolves with a result or a JSON-RPC error. Rejects with a ConnectionError, or the signal's reason. */
  async request(method: string, params?: JsonObject, exchange: RequestOptions = {}): Promise<ServerReply> {
    for (let renewals = 0; ; renewals++) {
      const connection = this.#current ?? (await this.#connection(exchange.signal));
      try {
        return await this.#send(connection, method, params, exchange);
      } catch (error) {
        // A shared session that replaces a dead one may be dead too.
        if (!(error instanceof StaleConnectionError) || renewals === (this.#options.sharing ? 2 : 1))
          throw error;
        await this.#renew(connection);
      }
    }
  }

  /** With `keepSession`, a legacy HTTP session stays open for the processes that share it. */
  async close({ keepSession = false } = {}): Promise<void> {
    this.#lifetime.abort(new ConnectionError('The connection was closed.'));
    await this.#connecting?.catch(ignore);
    const channel = this.#current?.channel;
    this.#drop();
    if (!(keepSession && channel instanceof HttpChannel)) await channel?.close();
  }

  #send(
    connection: Connection,
    method: string,
    given: JsonObject | undefined,
    exchange: RequestOptions,
  ): Promise<ServerReply> {
    const id = ++this.#lastId;
    const meta = objectAt(given, '_meta');
    const isModern = connection.server.era === 'modern';
    const params = isModern ? { ...given, _meta: this.#metaFor(meta, exchange) } : given;
    const { progressToken } = meta;
    if (progressToken === undefined) return connection.channel.request({ id, method, params }, exchange);

    // Callers' tokens may collide, so the request's id stands in for them.
    const onNotification = (message: Notification): void | Promise<void> => {
      if (message.method !== 'notifications/progress') return exchange.onNotification?.(message);
      if (message.params?.progressToken !== id) return undefined;
      return exchange.onNotification?.({ ...message, params: { ...message.params, progressToken } });
    };
    const request = { id, method, params: withMeta(params, { progressToken: id }) };
    return connection.channel.request(request, { ...exchange, onNotification });
  }

  #metaFor(given: JsonObject, { capabilities, logLevel }: RequestOptions): JsonObject {
    const meta = { ...this.#modernMeta, ...given };
    if (capabilities !== undefined) meta[Meta.capabilities] = capabilities;
    if (logLevel !== undefined) meta[Meta.logLevel] = logLevel;
    return meta;
  }

  #connection(signal: Signal | undefined): Promise<Connection> {
    this.#connecting ??= this.#open().finally(() => (this.#connecting = undefined));
    return unlessAborted(this.#connecting, signal);
  }

  async #open(): Promise<Connection> {
    this.#lifetime.signal.throwIfAborted();
    const {
      endpoint,
      clientInfo,
      capabilities = {},
      era,
      sharing,
      connectTimeoutMs = 10_000,
    } = this.#options;
    const timeout = AbortSignal.timeout(connectTimeoutMs);
    const connection = await connect(endpoint, {
      clientInfo,
      capabilities,
      era,
      sharing,
      limit: this.#options.maxMessageBytes ?? DEFAULT_MESSAGE_LIMIT,
      signal: AbortSignal.any([this.#lifetime.signal, timeout]),
      listener: this.#options,
      onLost: (channel) => this.#lose(channel),
    }).catch((error: unknown) => {
      const failure = timeout.aborted
        ? new ConnectionError(`The server did not finish the handshake in ${connectTimeoutMs / 1000} s.`)
        : toConnectionError(error);
      failure.unsent = true;
      throw failure;
    });

    const { channel } = connection;
    if (this.#options.listens && channel instanceof HttpChannel && channel.sessionId !== undefined) {
      await this.#listen(channel);
    }
    if (channel.isClosed) throw new ConnectionError('The server closed the connection.');
    this.#current = connection;
    this.#options.onConnected?.();
    return connection;
  }

  /** Waits briefly for the stream, because a server drops what it cannot send there yet. */
  #listen(channel: HttpChannel): Promise<void> {
    this.#stream = new AbortController();
    const { signal } = this.#stream;
    const settled = Promise.withResolvers<void>();
    void keepOpen(async () => {
      let wasOpen = false;
      try {
        return await channel.listen(this.#options, signal, () => {
          wasOpen = true;
          settled.resolve();
        });
      } finally {
        settled.resolve();
        if (wasOpen && !signal.aborted) this.#options.onInterrupted?.();
      }
    }, signal);
    return waitAtMost(settled.promise, STREAM_WAIT_MS);
  }

  async #renew(stale: Connection): Promise<void> {
    const { channel } = stale;
    if (channel instanceof HttpChannel && channel.sessionId !== undefined) {
      await this.#options.sharing?.forget(channel.sessionId);
    }
    if (this.#current === stale) this.#drop();
  }

  #lose(channel: Channel): void {
    if (this.#current?.channel !== channel) return;
    this.#drop();
    this.#options.onInterrupted?.();
  }

  #drop(): void {
    this.#current = undefined;
    this.#stream?.abort();
  }
}
