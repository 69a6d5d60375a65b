import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import {
  ErrorCode,
  errorReply,
  notification,
  reply,
  type Notification,
  type Reply,
} from '../../../mcp/jsonrpc.ts';
import { LinkedList } from '../../../util/linked-list.ts';
import type { Bus } from '../../state/bus.ts';
import { ANSWER_WAIT_MS, type LegacyCall } from './legacy-call.ts';

const order = z.union([
  z.literal('list'),
  z.object({ callId: z.string(), message: notification, needsReply: z.boolean() }),
]);

const candidates = z.array(z.array(z.object({ callId: z.string(), label: z.string(), isHeld: z.boolean() })));

const AMBIGUITY_WAIT_MS = 5000;
const AMBIGUITY_STEP_MS = 250;

/**
 * A legacy server may log or ask on a stream that all calls of a session share. Such a message is given to a
 * call only if every open call is under the same guardrails, so that a wrong guess cannot skip one.
 */
export class StrayMessages {
  readonly #bus: Bus;
  readonly #topic: string;
  readonly #spansReplicas: () => boolean;
  readonly calls = new LinkedList<LegacyCall>();
  readonly close: () => void;

  constructor(bus: Bus, sessionKey: string, spansReplicas: () => boolean) {
    this.#bus = bus;
    this.#topic = `calls/${sessionKey}`;
    this.#spansReplicas = spansReplicas;
    this.close = bus.subscribe(this.#topic, order, (given) => {
      const open = this.calls.toArray();
      if (given === 'list') return open.map(({ id, label, isHeld }) => ({ callId: id, label, isHeld }));
      const call = open.find(({ id }) => id === given.callId);
      return given.needsReply ? call?.ask(given.message) : call?.notify(given.message).then(() => true);
    });
  }

  async notify(message: Notification): Promise<void> {
    const { callId } = await this.#findOwner();
    if (callId !== undefined) await this.#bus.ask(this.#topic, { callId, message, needsReply: false });
  }

  async ask(message: Notification): Promise<Reply> {
    let owner = await this.#findOwner();
    // The call that asks stands still, so the others tend to end first.
    for (let waited = 0; owner.isAmbiguous && waited < AMBIGUITY_WAIT_MS; waited += AMBIGUITY_STEP_MS) {
      await sleep(AMBIGUITY_STEP_MS);
      owner = await this.#findOwner();
    }

    const { callId } = owner;
    const signal = AbortSignal.timeout(ANSWER_WAIT_MS);
    const answer =
      callId && (await this.#bus.ask(this.#topic, { callId, message, needsReply: true }, signal));
    const refusal =
      "The gateway cannot tell which call this request belongs to. Send it on that call's stream.";
    return reply.safeParse(answer).data ?? errorReply(ErrorCode.invalidRequest, refusal);
  }

  async #findOwner(): Promise<{ callId?: string; isAmbiguous: boolean }> {
    const lists = this.#spansReplicas()
      ? this.#bus.broadcast(this.#topic, 'list')
      : this.#bus.tellLocally(this.#topic, 'list');
    const open = candidates.parse(await lists).flat();
    if (new Set(open.map(({ label }) => label)).size > 1) return { isAmbiguous: true };
    return { callId: (open.find(({ isHeld }) => !isHeld) ?? open[0])?.callId, isAmbiguous: false };
  }
}
