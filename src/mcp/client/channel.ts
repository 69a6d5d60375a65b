import type { Signal } from '../../util/signal.ts';
import { parseJson } from '../json.ts';
import { ErrorCode, errorReply, isRequest, toMessage } from '../jsonrpc.ts';
import type { Message, Notification, Reply, Request, Response } from '../jsonrpc.ts';
import { ConnectionError } from './errors.ts';

export const DEFAULT_MESSAGE_LIMIT = 32 * 1024 * 1024;

/** Carries whole JSON-RPC messages both ways, as stdio and HTTP+SSE do. */
export interface Transport {
  /** It ends, or throws, when the connection does. */
  messages: AsyncIterable<string>;
  send(text: string): Promise<void>;
  close(): Promise<void>;
}

/** Takes what a server sends beside its replies. */
export interface Listener {
  /** The stream waits for it, which slows the server down. */
  onNotification?(notification: Notification): void | Promise<void>;
  /** Default: the method is refused. Pings never get here. */
  onRequest?(request: Request): Promise<Reply>;
}

export interface RequestContext extends Listener {
  /** Cancels the request, which then rejects with the signal's reason. It is the only time limit. */
  signal?: Signal;
  /** More HTTP headers, named in lower case. */
  headers?: Record<string, string>;
}

/** `status` is the HTTP status, if that was not 2xx. */
export type ServerReply = Reply & { status?: number };

/** Pairs requests with their replies. */
export interface Channel {
  /** The revision to speak. The handshake sets it. */
  version: string | undefined;
  /** True once no request can succeed. */
  readonly isClosed: boolean;
  request(request: Request, exchange: RequestContext): Promise<ServerReply>;
  send(message: Notification | Response, signal?: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

export function parseMessages(text: string): Message[] {
  const value = parseJson(text, 'keepLast');
  return (Array.isArray(value) ? value : [value]).map((item) => {
    const message = toMessage(item);
    if (!message) throw new ConnectionError('The server sent something that is not a JSON-RPC message.');
    return message;
  });
}

/** Hands a message to its listener. A request is answered in its own time, so that the stream flows on. */
export async function deliver(channel: Channel, message: Notification, listener: Listener): Promise<void> {
  if (!isRequest(message)) return listener.onNotification?.(message);
  answer(message, listener)
    .catch(() => errorReply(ErrorCode.internalError, 'The request could not be answered.'))
    .then((reply) => channel.send({ id: message.id, ...reply }))
    .catch(ignore);
}

async function answer(request: Request, listener: Listener): Promise<Reply> {
  if (request.method === 'ping') return { result: {} };
  return (
    listener.onRequest?.(request) ?? errorReply(ErrorCode.methodNotFound, 'This client has no such method.')
  );
}

/** Tells the server to stop working on a request, as far as it can still be told. */
export function sendCancellation(channel: Channel, { id, method }: Request): void {
  if (method === 'initialize' || method === 'server/discover') return;
  channel.send({ method: 'notifications/cancelled', params: { requestId: id } }).catch(ignore);
}

/** For the failure of a courtesy to a server that may be gone. */
export function ignore(): void {}
