import { connect, type Socket } from 'node:net';
import type { Signal } from '../../../util/signal.ts';
import { ConnectionError, toConnectionError } from '../../../mcp/client/errors.ts';
import { notRun, NotRunError } from '../errors.ts';
import { limitsOf, type ExternalOptions } from '../options.ts';
import { Pool } from '../pool.ts';
import type { Dialer, Transport } from '../transport.ts';
import { FrameReader, toFrame } from './frames.ts';
import { MAX_MESSAGE_BYTES, pluginMessages } from './messages.ts';

/** Replies carry no id. So anything but exactly one reply to each request ends the connection for good. */
class Connection {
  readonly #socket: Socket;
  readonly #frames = new FrameReader(MAX_MESSAGE_BYTES);
  #pending: PromiseWithResolvers<Buffer> | undefined;

  constructor(path: string) {
    this.#socket = connect({ path })
      .on('data', (chunk: Buffer) => this.#receive(chunk))
      .on('error', (error: NodeJS.ErrnoException) => this.#end(failureOf(error, path)))
      .on('close', () => this.#end(new ConnectionError('The server closed the connection.')));
  }

  get isUsable(): boolean {
    return this.#socket.readyState === 'open';
  }

  async exchange(request: Buffer, signal: Signal): Promise<Buffer> {
    signal.throwIfAborted();
    const pending = (this.#pending = Promise.withResolvers<Buffer>());
    const giveUp = (): void => this.#end(signal.reason);
    signal.addEventListener('abort', giveUp);
    this.#socket.write(toFrame(request));
    try {
      return await pending.promise;
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
  }

  async close(): Promise<void> {
    this.#socket.destroy();
  }

  #receive(chunk: Buffer): void {
    try {
      const [reply, ...more] = this.#frames.push(chunk);
      if (!this.#pending || more.length > 0 || (reply && this.#frames.isMidFrame)) {
        throw new ConnectionError('The server sent more than was asked for.');
      }
      if (!reply) return;
      this.#pending.resolve(reply);
      this.#pending = undefined;
    } catch (error) {
      this.#end(toConnectionError(error));
    }
  }

  #end(reason: unknown): void {
    this.#socket.destroy();
    this.#pending?.reject(reason);
    this.#pending = undefined;
  }
}

function failureOf(error: NodeJS.ErrnoException, path: string): ConnectionError {
  if (error.code === 'ENOENT')
    return new NotRunError(`There is no socket at ${path}. Is the server running?`);
  if (error.code === 'EACCES') return new NotRunError(`The socket ${path} is closed to the gateway's user.`);
  // After a failed write the server has at most a part of the frame.
  return error.syscall === 'connect' || error.syscall === 'write' ? notRun(error) : toConnectionError(error);
}

export function unixDialer(path: string, options: ExternalOptions): Dialer {
  const limits = limitsOf(options);
  function open(): Transport {
    const pool = new Pool(() => new Connection(path), limits);
    return pluginMessages({
      // The server tells the method from the message.
      exchange: (_grpcPath, request, signal) =>
        pool.use(signal, (socket) => socket.exchange(request, signal)),
      close: () => pool.close(),
    });
  }
  return { open, firstContactMs: limits.connectTimeoutMs, ownsProcess: false };
}
