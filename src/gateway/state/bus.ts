import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { ignore } from '../../mcp/client/channel.ts';
import { unlessAborted } from '../../mcp/client/waiting.ts';
import type { Sealer } from './sealer.ts';

/** How frames travel between processes. */
export interface BusLink {
  /** Says how many listeners it went to, the sender's own included. */
  publish(channel: string, text: string): Promise<number>;
  listen(channel: string, onMessage: (text: string) => void): Promise<void>;
}

type Handler = (message: unknown, topic: string) => unknown;

const frame = z.discriminatedUnion('type', [
  z.object({ type: z.literal('post'), id: z.string(), topic: z.string(), message: z.unknown() }),
  z.object({ type: z.literal('receipt'), id: z.string(), answers: z.array(z.unknown()) }),
]);
type Frame = z.infer<typeof frame>;

const BINDING = ['bus'];
const FRAME_LIFETIME_MS = 10 * 60_000;
const RECEIPT_WAIT_MS = 3000;

/**
 * Carries messages to whichever replica holds a stream or a call. Without Redis it reaches this replica
 * alone. Frames are sealed, since they hold payloads that no guardrail has seen yet.
 */
export class Bus {
  readonly #ownPrefix = `${randomUUID()}/`;
  readonly #handlers = new Map<string, Set<Handler>>();
  readonly #awaited = new Map<string, (answers: unknown[]) => void>();
  #remote: { link: BusLink; sealer: Sealer; channel: string } | undefined;

  /** Subscriptions stay as they are when the link changes. */
  async useLink(link: BusLink | undefined, sealer: Sealer): Promise<void> {
    const channel = `hookgate:mcp:${sealer.digest('bus')}`;
    this.#remote = link && { link, sealer, channel };
    await link?.listen(channel, (text) => {
      if (this.#remote?.link === link) this.#receive(sealer.open(BINDING, text, frame)).catch(ignore);
    });
  }

  /**
   * What the handler returns, unless undefined, goes back to the sender. `name/*` takes every topic that starts with
   * `name/`. Returns how to unsubscribe.
   */
  subscribe<Message>(
    topic: string,
    schema: z.ZodType<Message>,
    handle: (message: Message, topic: string) => unknown,
  ): () => void {
    const handler: Handler = (message, sentTo) => handle(schema.parse(message), sentTo);
    const handlers = this.#handlers.get(topic) ?? new Set();
    this.#handlers.set(topic, handlers.add(handler));
    return () => {
      if (handlers.delete(handler) && handlers.size === 0) this.#handlers.delete(topic);
    };
  }

  /** The answer of the one handler that takes the message, wherever it is. Undefined if none does. */
  async ask(topic: string, message: unknown, signal?: AbortSignal): Promise<unknown> {
    const local = await unlessAborted(this.tellLocally(topic, message), signal);
    const answers = local.length > 0 ? local : await this.#tellOthers(topic, message, 'first', signal);
    signal?.throwIfAborted();
    return answers[0];
  }

  /** The answers of every handler on every replica. */
  async broadcast(topic: string, message: unknown): Promise<unknown[]> {
    const answers = await Promise.all([
      this.tellLocally(topic, message),
      this.#tellOthers(topic, message, 'all'),
    ]);
    return answers.flat();
  }

  async tellLocally(topic: string, message: unknown): Promise<unknown[]> {
    const handlers = [topic, `${topic.split('/', 1)[0]}/*`].flatMap((name) => [
      ...(this.#handlers.get(name) ?? []),
    ]);
    const settled = await Promise.allSettled(handlers.map(async (handler) => handler(message, topic)));
    return settled.flatMap((each) =>
      each.status === 'fulfilled' && each.value !== undefined ? [each.value] : [],
    );
  }

  /** Every listener sends a receipt and `publish` counts them, so a message that nobody takes needs no timeout. */
  async #tellOthers(
    topic: string,
    message: unknown,
    wanted: 'first' | 'all',
    signal?: AbortSignal,
  ): Promise<unknown[]> {
    if (!this.#remote) return [];
    const id = this.#ownPrefix + randomUUID();
    const done = Promise.withResolvers<void>();
    const receipts: unknown[][] = [];
    let expected = Infinity;
    const check = (): void => {
      const isAnswered = wanted === 'first' && receipts.some((answers) => answers.length > 0);
      if (isAnswered || receipts.length >= expected) done.resolve();
    };
    this.#awaited.set(id, (answers) => {
      receipts.push(answers);
      check();
    });

    expected = await this.#publish({ type: 'post', id, topic, message });
    check();
    await unlessAborted(done.promise, signal ?? AbortSignal.timeout(RECEIPT_WAIT_MS)).catch(ignore);
    this.#awaited.delete(id);
    return receipts.flat();
  }

  async #receive(received: Frame | undefined): Promise<void> {
    if (!received) return;
    const onReceipt = this.#awaited.get(received.id);
    if (received.type === 'receipt') onReceipt?.(received.answers);
    // Our own post comes back too, and Redis has counted us.
    else if (received.id.startsWith(this.#ownPrefix)) onReceipt?.([]);
    else {
      const answers = await this.tellLocally(received.topic, received.message);
      await this.#publish({ type: 'receipt', id: received.id, answers });
    }
  }

  async #publish(sent: Frame): Promise<number> {
    if (!this.#remote) return 0;
    const { link, sealer, channel } = this.#remote;
    return link.publish(channel, sealer.seal(BINDING, sent, FRAME_LIFETIME_MS)).catch(() => 0);
  }
}
