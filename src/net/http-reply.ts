import type { IncomingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import type { Signal } from '../util/signal.ts';
import { BodyTooLargeError, joinChunks } from './body.ts';
import { endOfTurn } from './turn.ts';

/** Past this, a body that nobody reads yet is held back at its server. */
const MAX_UNREAD_BYTES = 64 * 1024;
const LINGER_MS = 1000;

export interface HttpReply {
  readonly statusCode: number;
  readonly headers: IncomingHttpHeaders;
  /** Reads no faster than it is taken. Leaving the loop ends the request. */
  readonly body: AsyncIterable<Buffer>;
  /** The next piece of the body, or undefined at its end. */
  read(): Buffer | undefined | Promise<Buffer | undefined>;
  /** The whole body. Past `limit` bytes it throws, and ends the request. */
  bytes(limit: number): Buffer | Promise<Buffer>;
  /** Lets a body that is about to end do so, since that keeps its connection, and cuts off any other. */
  discard(): void;
  /** Ends the request, unless its body has arrived in full. */
  hangUp(): void;
}

/** Most replies arrive in one piece, and so need none of the streams that undici's own `request` sets up. */
class Receiver implements HttpReply, Dispatcher.DispatchHandler {
  statusCode = 0;
  headers: IncomingHttpHeaders = {};
  readonly #head = Promise.withResolvers<HttpReply>();
  readonly #signal: Signal | undefined;
  readonly #chunks: Buffer[] = [];
  #size = 0;
  #controller: Dispatcher.DispatchController | undefined;
  #maxUnread = MAX_UNREAD_BYTES;
  /** Set while the rest of the body is thrown away. */
  #linger: NodeJS.Timeout | undefined;
  #end: 'complete' | Error | undefined;
  /** Wakes a reader that waits. */
  #wake: (() => void) | undefined;
  readonly #onAbort = (): void => {
    this.#chunks.length = 0;
    this.#fail(this.#signal?.reason as Error);
  };

  constructor(signal: Signal | undefined) {
    this.#signal = signal;
    if (signal?.aborted) this.#onAbort();
    else signal?.addEventListener('abort', this.#onAbort);
  }

  get started(): Promise<HttpReply> {
    return this.#head.promise;
  }

  get body(): AsyncIterable<Buffer> {
    return this.#pieces();
  }

  read(): Buffer | undefined | Promise<Buffer | undefined> {
    const chunk = this.#chunks.shift();
    if (chunk !== undefined) {
      this.#size -= chunk.length;
      return chunk;
    }
    if (this.#end === 'complete') return undefined;
    if (this.#end !== undefined) throw this.#end;
    return this.#nextArrival().then(() => this.read());
  }

  bytes(limit: number): Buffer | Promise<Buffer> {
    if (this.#size > limit) {
      this.hangUp();
      throw new BodyTooLargeError(limit);
    }
    if (this.#end === 'complete') return joinChunks(this.#chunks);
    if (this.#end !== undefined) throw this.#end;
    return this.#awaitEnd(limit);
  }

  discard(): void {
    if (this.#end !== undefined) return;
    this.#linger ??= setTimeout(() => this.hangUp(), LINGER_MS).unref();
    this.#controller?.resume();
  }

  hangUp(): void {
    if (this.#end === undefined) this.#fail(new Error('The rest of the body is not wanted.'));
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    if (this.#end !== undefined && this.#end !== 'complete') controller.abort(this.#end);
  }

  onResponseStart(_controller: unknown, statusCode: number, headers: IncomingHttpHeaders): void {
    if (statusCode < 200) return;
    this.statusCode = statusCode;
    this.headers = headers;
    void endOfTurn().then(() => this.#head.resolve(this));
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (this.#linger !== undefined) return;
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (this.#size > this.#maxUnread) controller.pause();
    this.#wake?.();
  }

  onResponseEnd(): void {
    this.#finish('complete');
  }

  onResponseError(_controller: unknown, error: Error): void {
    this.#fail(error);
  }

  #fail(error: Error): void {
    if (this.#end !== undefined) return;
    this.#finish(error);
    this.#head.reject(error);
    this.#controller?.abort(error);
  }

  #finish(end: 'complete' | Error): void {
    this.#end ??= end;
    this.#signal?.removeEventListener('abort', this.#onAbort);
    clearTimeout(this.#linger);
    this.#wake?.();
  }

  #nextArrival(): Promise<void> {
    const arrival = new Promise<void>((resolve) => (this.#wake = resolve));
    this.#controller?.resume();
    return arrival.then(endOfTurn);
  }

  async #awaitEnd(limit: number): Promise<Buffer> {
    this.#maxUnread = limit;
    while (this.#end === undefined && this.#size <= limit) await this.#nextArrival();
    return this.bytes(limit);
  }

  async *#pieces(): AsyncGenerator<Buffer> {
    try {
      for (let piece = await this.read(); piece !== undefined; piece = await this.read()) yield piece;
    } finally {
      this.hangUp();
    }
  }
}

/** Resolves when the reply's head has come. `signal` ends the request at any point, with its reason. */
export function sendRequest(
  dispatcher: Dispatcher,
  options: Dispatcher.DispatchOptions,
  signal: Signal | undefined,
): Promise<HttpReply> {
  const receiver = new Receiver(signal);
  if (!signal?.aborted) dispatcher.dispatch(options, receiver);
  return receiver.started;
}
