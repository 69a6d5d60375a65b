import { randomUUID } from 'node:crypto';
import { unlessAborted } from '../../../mcp/client/waiting.ts';
import { ErrorCode, errorReply, rpcError, type Notification, type Reply } from '../../../mcp/jsonrpc.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { Aborter, type Signal } from '../../../util/signal.ts';
import { Deadline } from '../deadline.ts';
import type { OutboundCall, Outcome, Sender, UpstreamContext } from '../outbound.ts';
import { asRoundReply, heldCallOrder, heldCallTopic } from './held-calls.ts';
import { ANSWER_ERROR, isInputMethod, missingCapability } from './input-requests.ts';

/** How long a caller has to answer a question. */
export const ANSWER_WAIT_MS = 5 * 60_000;
const MAX_QUESTIONS = 32;
/** Held calls are outside the limit on calls in flight. */
const MAX_HELD_CALLS = 256;
const MAX_BACKLOG = 100;

type Audience = Pick<OutboundCall, 'signal' | 'onNotification'>;

interface Round {
  audience: Audience;
  deadline: Deadline;
  end(outcome: Outcome): void;
}

/**
 * A call to a legacy server, made to look like a modern one. When the server asks its client something, the
 * round ends with `input_required` and the call is held open, until the answers come from any replica.
 */
export class LegacyCall {
  /** Resolves when the first round ends. */
  readonly firstRound: Promise<Outcome>;
  readonly #context: UpstreamContext;
  readonly #sender: Sender;
  readonly #target: OutboundCall['target'];
  readonly #controller = new Aborter();
  /** Made with the first question. Most calls have none. */
  #questions: Map<string, { request: Notification; answer: (reply: Reply) => void }> | undefined;
  /** What the server said between two rounds. */
  readonly #backlog: Notification[] = [];
  #id: string | undefined;
  #asked = 0;
  #round: Round | undefined;
  #outcome: Outcome | undefined;

  constructor(context: UpstreamContext, outbound: OutboundCall) {
    this.#context = context;
    this.#sender = outbound.sender;
    this.#target = outbound.target;
    this.firstRound = this.#startRound(outbound);
  }

  get id(): string {
    return (this.#id ??= randomUUID());
  }

  /** Calls with the same label are under the same guardrails. */
  get label(): string {
    return JSON.stringify([this.#sender.principal, `${this.#target.kind} ${this.#target.name}`]);
  }

  get isHeld(): boolean {
    return this.#round === undefined;
  }

  /** Aborts when the call is cancelled, abandoned or out of time. */
  get signal(): Signal {
    return this.#controller;
  }

  /** Takes the server's final reply, or the failure to get one. */
  end(outcome: Outcome): void {
    this.#outcome = outcome;
    if (this.#questions) {
      this.#uncount();
      for (const { answer } of this.#questions.values())
        answer(errorReply(ErrorCode.internalError, 'The call ended.'));
    }
    this.#endRoundIfDue();
  }

  async notify(message: Notification): Promise<void> {
    if (message.method === 'notifications/progress') this.#round?.deadline.noteProgress();
    if (this.#round)
      await unlessAborted(this.#round.audience.onNotification(message), this.#controller.signal);
    else if (this.#backlog.length < MAX_BACKLOG) this.#backlog.push(message);
  }

  async ask({ method, params }: Notification): Promise<Reply> {
    if (!isInputMethod(method) || missingCapability(method, this.#sender.capabilities) !== undefined) {
      return errorReply(
        ErrorCode.methodNotFound,
        'The client did not declare the capability for this request.',
      );
    }
    const questions = (this.#questions ??= new Map());
    if (this.#outcome || questions.size >= MAX_QUESTIONS || !this.#countAsAsking()) {
      return errorReply(
        ErrorCode.internalError,
        'The call has ended, or too many requests await this client.',
      );
    }
    const { promise, resolve } = Promise.withResolvers<Reply>();
    questions.set(`input-${++this.#asked}`, { request: { method, params }, answer: resolve });
    this.#endRoundIfDue();
    return promise;
  }

  #countAsAsking(): boolean {
    const { asking } = this.#context;
    const calls = asking.get(this.#sender.principal) ?? new Set();
    if (calls.size >= MAX_HELD_CALLS && !calls.has(this)) return false;
    asking.set(this.#sender.principal, calls.add(this));
    return true;
  }

  #uncount(): void {
    const { asking } = this.#context;
    const calls = asking.get(this.#sender.principal);
    if (calls?.delete(this) && calls.size === 0) asking.delete(this.#sender.principal);
  }

  #startRound(audience: Audience): Promise<Outcome> {
    const { promise, resolve } = Promise.withResolvers<Outcome>();
    const deadline = new Deadline(this.#controller, audience.signal, this.#context.limits);
    this.#round = { audience, deadline, end: resolve };
    return promise;
  }

  #endRoundIfDue(): void {
    const round = this.#round;
    if (!round || (!this.#outcome && !this.#questions?.size)) return;
    this.#round = undefined;
    round.deadline.clear();
    round.end(this.#outcome ?? this.#hold());
  }

  #hold(): Outcome {
    const { bus } = this.#context;
    const heldCall = randomUUID();
    const abandon = (): void => {
      unsubscribe();
      this.#controller.abort();
    };
    const expiry = setTimeout(abandon, ANSWER_WAIT_MS).unref();
    let isResumed = false;

    const unsubscribe: () => void = bus.subscribe(heldCallTopic(heldCall), heldCallOrder, (given) => {
      clearTimeout(expiry);
      if (given === 'abandon') return abandon();
      if (isResumed) return undefined;
      isResumed = true;
      const onNotification = async (message: Notification): Promise<void> => {
        await bus.ask(given.streamTopic, message);
      };
      return this.#resume(given.answers, onNotification).then(asRoundReply).finally(unsubscribe);
    });

    const inputRequests = Object.fromEntries(
      [...(this.#questions ?? [])].map(([key, { request }]) => [key, request]),
    );
    return { result: { resultType: 'input_required', inputRequests }, heldCall };
  }

  async #resume(answers: JsonObject, onNotification: Audience['onNotification']): Promise<Outcome> {
    for (let early = this.#backlog.shift(); early; early = this.#backlog.shift()) await onNotification(early);

    const round = this.#startRound({ signal: this.#controller.signal, onNotification });
    for (const [key, { answer }] of this.#questions ?? []) {
      const given = answers[key];
      if (!isJsonObject(given)) continue;
      this.#questions?.delete(key);
      const error = rpcError.safeParse(given[ANSWER_ERROR]).data;
      answer(error ? { error } : { result: given });
    }
    this.#endRoundIfDue();
    return round;
  }
}
