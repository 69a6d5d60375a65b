import { isRequest, isResponse, serialize } from '../jsonrpc.ts';
import type { Message, Notification, Reply, Request, Response } from '../jsonrpc.ts';
import { Meta, objectAt } from '../protocol.ts';
import { deliver, ignore, parseMessages, sendCancellation } from './channel.ts';
import type { Channel, RequestContext, Listener, Transport } from './channel.ts';
import { ConnectionError, toConnectionError } from './errors.ts';
import { unlessAborted } from './waiting.ts';

interface Pending extends PromiseWithResolvers<Reply> {
  exchange: RequestContext;
}

/** Runs many requests at once over one transport. */
export class DuplexChannel implements Channel {
  version: string | undefined;
  readonly #transport: Transport;
  readonly #pending = new Map<unknown, Pending>();
  readonly #listener: Listener;
  #failure: ConnectionError | undefined;

  constructor(transport: Transport, listener: Listener, onLost: () => void) {
    this.#transport = transport;
    this.#listener = listener;
    void this.#read().then((failure) => {
      if (!this.isClosed) onLost();
      return this.#end(failure);
    });
  }

  get isClosed(): boolean {
    return this.#failure !== undefined;
  }

  async request(request: Request, exchange: RequestContext): Promise<Reply> {
    const { signal } = exchange;
    signal?.throwIfAborted();
    const pending = { ...Promise.withResolvers<Reply>(), exchange };
    const cancel = (): void => {
      pending.reject(signal?.reason);
      sendCancellation(this, request);
    };

    this.#pending.set(request.id, pending);
    signal?.addEventListener('abort', cancel);
    this.send(request).catch(pending.reject);
    try {
      return await pending.promise;
    } finally {
      this.#pending.delete(request.id);
      signal?.removeEventListener('abort', cancel);
    }
  }

  async send(message: Notification | Response): Promise<void> {
    if (this.#failure) throw this.#failure;
    try {
      await this.#transport.send(serialize(message));
    } catch (error) {
      throw toConnectionError(error);
    }
  }

  close(): Promise<void> {
    return this.#end(new ConnectionError('The connection was closed.'));
  }

  async #end(failure: ConnectionError): Promise<void> {
    this.#failure ??= failure;
    for (const pending of this.#pending.values()) pending.reject(this.#failure);
    await this.#transport.close().catch(ignore);
  }

  /** Resolves with the reason why the connection ended. */
  async #read(): Promise<ConnectionError> {
    try {
      for await (const text of this.#transport.messages) {
        for (const message of parseMessages(text)) await this.#receive(message);
      }
      return new ConnectionError('The server closed the connection.');
    } catch (error) {
      return toConnectionError(error);
    }
  }

  async #receive(message: Message): Promise<void> {
    if (isResponse(message)) {
      const reply = message.error ? { error: message.error } : { result: message.result };
      this.#pending.get(message.id)?.resolve(reply);
      return;
    }
    // A progress token is its request's id. Nothing else on a shared stream says whose it is.
    const owner = message.params?.progressToken ?? objectAt(message.params, '_meta')[Meta.subscriptionId];
    if (owner === undefined || isRequest(message))
      return deliver(this, message, this.#listener).catch(ignore);
    const pending = this.#pending.get(owner);
    if (!pending) return;
    // A listener that is stuck holds the others up only until its request is cancelled.
    const delivered = deliver(this, message, pending.exchange).catch(pending.reject);
    await unlessAborted(delivered, pending.exchange.signal).catch(ignore);
  }
}
