import type { IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import type { Signal } from '../util/signal.ts';
import { BodyTooLargeError, joinChunks, readBody } from './body.ts';
import { endOfTurn } from './turn.ts';

/** Past this, a body that nobody reads yet is held back at its server. */
const MAX_UNREAD_BYTES = 64 * 1024;
const LINGER_MS = 1000;

export interface HttpReply {
  readonly statusCode: number;
  readonly headers: IncomingHttpHeaders;
  /** Reads no faster than it is taken. Destroying it ends the request. */
  readonly body: Readable;
  /** The next piece of the body, or undefined at its end. It is cheaper than `body`; use only one of the two. */
  read(): Buffer | undefined | Promise<Buffer | undefined>;
  /** The whole body. Past `limit` bytes it throws, and ends the request. */
  bytes(limit: number): Buffer | Promise<Buffer>;
  /** Lets a body that is about to end do so, since that keeps its connection, and cuts off any other. */
  discard(): void;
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
  #stream: Readable | undefined;
  #end: 'complete' | Error | undefined;
  /** Wakes a `read` that waits. */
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

  get body(): Readable {
    return (this.#stream ??= this.#openStream());
  }

  read(): Buffer | undefined | Promise<Buffer | undefined> {
    const chunk = this.#chunks.shift();
    if (chunk !== undefined) {
      this.#size -= chunk.length;
      return chunk;
    }
    if (this.#end === 'complete') return undefined;
    if (this.#end !== undefined) throw this.#end;

    const arrival = new Promise<void>((resolve) => (this.#wake = resolve));
    this.#controller?.resume();
    return arrival.then(endOfTurn).then(() => this.read());
  }

  bytes(limit: number): Buffer | Promise<Buffer> {
    if (this.#end === 'complete' && this.#stream === undefined) {
      if (this.#size > limit) throw new BodyTooLargeError(limit);
      return joinChunks(this.#chunks);
    }
    return readBody(this.body, limit).catch((error: unknown) => {
      this.body.destroy();
      throw error;
    });
  }

  discard(): void {
    if (this.#end !== undefined) return;
    const { body } = this;
    const timer = setTimeout(() => body.destroy(), LINGER_MS).unref();
    body.once('close', () => clearTimeout(timer)).resume();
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
    if (this.#stream !== undefined) {
      if (!this.#stream.push(chunk)) controller.pause();
      return;
    }
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (this.#size > MAX_UNREAD_BYTES) controller.pause();
    this.#wake?.();
  }

  onResponseEnd(): void {
    this.#end ??= 'complete';
    this.#signal?.removeEventListener('abort', this.#onAbort);
    this.#stream?.push(null);
    this.#wake?.();
  }

  onResponseError(_controller: unknown, error: Error): void {
    this.#fail(error);
  }

  #fail(error: Error): void {
    if (this.#end !== undefined) return;
    this.#end = error;
    this.#signal?.removeEventListener('abort', this.#onAbort);
    this.#head.reject(error);
    this.#stream?.destroy(error);
    this.#wake?.();
    this.#controller?.abort(error);
  }

  #openStream(): Readable {
    const stream = new Readable({
      read: () => {
        // By now the connection may be serving another request.
        if (this.#end === undefined) this.#controller?.resume();
      },
      destroy: (error, done) => {
        if (this.#end === undefined) this.#fail(error ?? new Error('The rest of the body is not wanted.'));
        done(error);
      },
    });
    // A reader that comes later finds the error on the stream.
    stream.on('error', () => {});
    for (const chunk of this.#chunks.splice(0)) stream.push(chunk);
    if (this.#end === 'complete') stream.push(null);
    else if (this.#end !== undefined) stream.destroy(this.#end);
    return stream;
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
