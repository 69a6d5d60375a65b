import { z } from 'zod';
import { InspectionError } from '../../net/inspection/client.ts';
import { messageOf } from '../../util/errors.ts';

const frame = z.discriminatedUnion('type', [
  z.object({ type: z.literal('call'), id: z.int(), method: z.string(), args: z.array(z.unknown()) }),
  z.object({ type: z.literal('result'), id: z.int(), value: z.unknown() }),
  z.object({ type: z.literal('failure'), id: z.int(), message: z.string(), status: z.int().optional() }),
]);
type Frame = z.infer<typeof frame>;

type Method = (...args: never[]) => unknown;
type Methods<Side> = Record<keyof Side, Method>;

/** The other process ended before it answered. */
export class ProcessGone extends Error {
  constructor() {
    super('The other process has ended.');
  }
}

/** Calls between two processes, in both directions. Both run this same program, so its types are their contract. */
export class Channel<Own extends Methods<Own>, Other extends Methods<Other>> {
  readonly #own: Own;
  readonly #send: (sent: Frame) => void;
  readonly #awaited = new Map<number, PromiseWithResolvers<unknown>>();
  #lastId = 0;
  #hasEnded = false;

  constructor(own: Own, send: (sent: Frame) => void) {
    this.#own = own;
    this.#send = send;
  }

  async call<Name extends keyof Other & string>(
    method: Name,
    ...args: Parameters<Other[Name]>
  ): Promise<Awaited<ReturnType<Other[Name]>>> {
    if (this.#hasEnded) throw new ProcessGone();
    const id = ++this.#lastId;
    const answer = Promise.withResolvers<unknown>();
    this.#send({ type: 'call', id, method, args });
    this.#awaited.set(id, answer);
    return (await answer.promise) as Awaited<ReturnType<Other[Name]>>;
  }

  receive(message: unknown): void {
    const received = frame.safeParse(message).data;
    if (received === undefined) return;
    if (received.type === 'call') return void this.#answer(received);

    const answer = this.#awaited.get(received.id);
    this.#awaited.delete(received.id);
    if (received.type === 'result') answer?.resolve(received.value);
    else if (received.status === undefined) answer?.reject(new Error(received.message));
    else answer?.reject(new InspectionError(received.status, received.message));
  }

  /** Fails the calls that are open, and all later ones. */
  end(): void {
    this.#hasEnded = true;
    for (const answer of this.#awaited.values()) answer.reject(new ProcessGone());
    this.#awaited.clear();
  }

  async #answer({ id, method, args }: Extract<Frame, { type: 'call' }>): Promise<void> {
    try {
      const value = await this.#own[method as keyof Own](...(args as never[]));
      this.#send({ type: 'result', id, value });
    } catch (error) {
      const status = error instanceof InspectionError ? error.status : undefined;
      this.#send({ type: 'failure', id, message: messageOf(error), status });
    }
  }
}
