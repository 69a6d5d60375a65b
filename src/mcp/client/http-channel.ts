import { waitUnlessAborted, type Signal } from '../../util/signal.ts';
import type { HttpReply } from '../../net/http-reply.ts';
import { encodeHeaderValue, METHOD_HEADER, mirroredName, NAME_HEADER } from '../headers.ts';
import { SESSION_HEADER, VERSION_HEADER } from '../headers.ts';
import { ErrorCode, isResponse, serialize } from '../jsonrpc.ts';
import type { Message, Notification, Request, Response, RpcError } from '../jsonrpc.ts';
import { MODERN_VERSION } from '../protocol.ts';
import { EventDecoder, SSE_TYPE, type StreamPosition } from '../sse.ts';
import { deliver, ignore, parseMessages, sendCancellation } from './channel.ts';
import type { Channel, RequestContext, Listener, ServerReply } from './channel.ts';
import { ConnectionError, StaleConnectionError, statusError, toConnectionError } from './errors.ts';
import { isEventStream, sendHttp, type HttpEndpoint } from './http-endpoint.ts';

const ACCEPTED = `application/json, ${SSE_TYPE}`;
const SEND_TIMEOUT_MS = 10_000;
const GOODBYE_TIMEOUT_MS = 1000;
const DEFAULT_RETRY_MS = 1000;
const LEAST_RETRY_MS = 50;
const MODERN_REFUSALS: number[] = [ErrorCode.headerMismatch, ErrorCode.missingCapability];

interface Refusal {
  status: number;
  /** The reply has the request's id. */
  wasRead: boolean;
  error: RpcError | undefined;
  body: string;
}

/** Streamable HTTP, of either era: one POST for each message. */
export class HttpChannel implements Channel {
  version: string | undefined;
  sessionId: string | undefined;
  isClosed = false;
  readonly #endpoint: HttpEndpoint;
  readonly #limit: number;

  constructor(endpoint: HttpEndpoint, limit: number) {
    this.#endpoint = endpoint;
    this.#limit = limit;
  }

  async request(request: Request, exchange: RequestContext): Promise<ServerReply> {
    const { signal } = exchange;
    try {
      const response = await this.#post(request, exchange);
      const sessionId = response.headers[SESSION_HEADER];
      if (request.method === 'initialize' && typeof sessionId === 'string') this.sessionId = sessionId;
      if (isEventStream(response)) return await this.#awaitReply(response, request, exchange);
      const body = response.bytes(this.#limit);
      return this.#readReply(response.statusCode, body instanceof Promise ? await body : body, request);
    } catch (error) {
      if (!signal?.aborted) throw toConnectionError(error);
      // Hanging up is the cancellation only for a modern server.
      if (this.version !== MODERN_VERSION) sendCancellation(this, request);
      throw signal.reason;
    }
  }

  async send(message: Notification | Response, signal = AbortSignal.timeout(SEND_TIMEOUT_MS)): Promise<void> {
    const response = await this.#post(message, { signal });
    response.discard();
    if (response.statusCode >= 300) throw statusError(response.statusCode);
  }

  /** Reads a legacy session's own stream until it ends. False if the server has none. */
  async listen(listener: Listener, signal: AbortSignal, onOpen: () => void): Promise<boolean> {
    const response = await this.#get({}, signal);
    if (isEventStream(response)) {
      onOpen();
      await this.#readStream(response, undefined, listener, {});
      return true;
    }
    response.discard();
    const status = response.statusCode;
    // 409 means that someone else holds the stream, for now.
    if (status === 409 || status === 429 || (status >= 500 && status !== 501)) throw statusError(status);
    return false;
  }

  /** Ends the session on the server too. */
  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    if (this.sessionId === undefined) return;
    const signal = AbortSignal.timeout(GOODBYE_TIMEOUT_MS);
    await sendHttp(this.#endpoint, 'DELETE', { headers: this.#headers({}), signal }).then(
      (reply) => reply.discard(),
      ignore,
    );
  }

  #headers(headers: Record<string, string>): Record<string, string> {
    if (this.version !== undefined) headers[VERSION_HEADER] = this.version;
    if (this.sessionId !== undefined) headers[SESSION_HEADER] = this.sessionId;
    return headers;
  }

  #post(message: Message, { headers: extra, signal }: RequestContext): Promise<HttpReply> {
    const own = { 'content-type': 'application/json', accept: ACCEPTED };
    const headers = this.#headers(extra ? { ...extra, ...own } : own);
    if (this.version === MODERN_VERSION && !isResponse(message)) {
      const name = mirroredName(message);
      headers[METHOD_HEADER] = message.method;
      if (name !== undefined) headers[NAME_HEADER] = encodeHeaderValue(name);
    }
    return sendHttp(this.#endpoint, 'POST', { headers, body: serialize(message), signal });
  }

  #get({ lastEventId }: StreamPosition, signal: Signal | undefined): Promise<HttpReply> {
    const headers = this.#headers({ accept: SSE_TYPE });
    if (lastEventId) headers['last-event-id'] = lastEventId;
    return sendHttp(this.#endpoint, 'GET', { headers, signal });
  }

  #readReply(status: number, body: Buffer, request: Request): ServerReply {
    if (status >= 300) return this.#readRefusal(status, body.toString(), request);

    const reply = replyIn(parseMessages(body.toString())[0], request);
    if (!reply) throw new ConnectionError('The server answered with something other than the reply.');
    return reply;
  }

  #readRefusal(status: number, body: string, request: Request): ServerReply {
    const message = firstMessageIn(body);
    const error = replyIn(message, request)?.error;
    const wasRead = message !== undefined && 'id' in message && message.id === request.id;
    const isHandshake = request.method === 'initialize' || request.method === 'server/discover';
    if (!isHandshake && this.#isStale({ status, wasRead, error, body })) {
      throw new StaleConnectionError(`The server turned the request away with HTTP ${status}.`, { status });
    }
    // A server's words about our credentials are not for our callers.
    if (!error || status === 401 || status === 403) throw statusError(status);
    return { error, status };
  }

  #isStale({ status, wasRead, error, body }: Refusal): boolean {
    if (status !== 400 && status !== 404) return false;
    if (error?.code === ErrorCode.unsupportedVersion) return true;
    if (this.version === MODERN_VERSION) return !wasRead && !MODERN_REFUSALS.includes(error?.code ?? 0);
    if (this.sessionId === undefined) return false;
    // Some servers answer for a dead session with 400, where the specification says 404.
    return (status === 404 && !wasRead) || /session/i.test(body);
  }

  /** A legacy server may hang up early, and expects its client to come back for the rest. */
  async #awaitReply(first: HttpReply, request: Request, exchange: RequestContext): Promise<ServerReply> {
    const position: StreamPosition = {};
    for (let response = first; ;) {
      const reply = await this.#readStream(response, request, exchange, position);
      if (reply) return reply;
      if (!position.lastEventId || this.version === MODERN_VERSION) break;

      const delay = Math.max(position.retryMs ?? DEFAULT_RETRY_MS, LEAST_RETRY_MS);
      await waitUnlessAborted(delay, exchange.signal);
      response = await this.#get(position, exchange.signal).catch((cause: unknown) => {
        // Even if this found no connection, the request itself was sent.
        throw Object.assign(toConnectionError(cause), { unsent: false });
      });
      if (!isEventStream(response)) {
        response.discard();
        break;
      }
    }
    throw new ConnectionError('The server ended its stream without a reply.');
  }

  async #readStream(
    response: HttpReply,
    request: Request | undefined,
    listener: Listener,
    position: StreamPosition,
  ): Promise<ServerReply | undefined> {
    const events = new EventDecoder(this.#limit, position);
    try {
      for (;;) {
        const next = events.next();
        if (next === undefined) {
          const chunk = await response.read();
          if (chunk === undefined) return undefined;
          events.feed(chunk);
          continue;
        }
        const { event = 'message', data } = next;
        for (const message of event === 'message' ? parseMessages(data) : []) {
          const reply = request && replyIn(message, request);
          if (reply) return reply;
          if (!isResponse(message)) await deliver(this, message, listener);
        }
      }
    } finally {
      response.discard();
    }
  }
}

/** An error with no id can only be about the one request that the POST held. */
function replyIn(message: Message | undefined, request: Request): ServerReply | undefined {
  if (!message || !isResponse(message) || (message.id ?? request.id) !== request.id) return undefined;
  return message.error ? { error: message.error } : { result: message.result };
}

function firstMessageIn(body: string): Message | undefined {
  try {
    return parseMessages(body)[0];
  } catch {
    return undefined;
  }
}
