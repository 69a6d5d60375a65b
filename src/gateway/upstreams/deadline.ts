import type { Aborter, Signal } from '../../api/signal.ts';
import { toConnectionError } from '../../mcp/client/errors.ts';
import { errorReply } from '../../mcp/jsonrpc.ts';
import { GatewayErrorCode, type Failed, type TimeLimits } from './relay.ts';

export const CANCELLED: Failed = errorReply(GatewayErrorCode.cancelled, 'The call was cancelled.');

class DeadlineError extends Error {}

/** Aborts `controller` when a call has run out of time, or when `cancellation` aborts. */
export class Deadline {
  readonly #controller: Pick<Aborter, 'abort'>;
  readonly #cancellation: Signal;
  readonly #limits: TimeLimits;
  readonly #endsAt: number;
  #timer: NodeJS.Timeout | undefined;
  readonly #cancel = (): void => this.#controller.abort();

  constructor(controller: Pick<Aborter, 'abort'>, cancellation: Signal, limits: TimeLimits) {
    this.#controller = controller;
    this.#cancellation = cancellation;
    this.#limits = limits;
    this.#endsAt = performance.now() + limits.totalMs;
    if (cancellation.aborted) this.#cancel();
    cancellation.addEventListener('abort', this.#cancel);
    this.noteProgress();
  }

  noteProgress(): void {
    const { silenceMs, totalMs } = this.#limits;
    const leftMs = this.#endsAt - performance.now();
    const expire = (): void => {
      const fault =
        leftMs < silenceMs ? `did not finish in ${totalMs / 1000}` : `was silent for ${silenceMs / 1000}`;
      this.#controller.abort(new DeadlineError(`${fault} s`));
    };
    clearTimeout(this.#timer);
    this.#timer = setTimeout(expire, Math.max(0, Math.min(silenceMs, leftMs)));
  }

  clear(): void {
    clearTimeout(this.#timer);
    this.#cancellation.removeEventListener('abort', this.#cancel);
  }
}

/** The outcome of a request that threw.  */
export function failureOf(upstream: string, thrown: unknown, signal: Signal): Failed {
  const reason: unknown = signal.reason;
  if (reason instanceof DeadlineError) {
    const message = `The call timed out: upstream ${upstream} ${reason.message}.`;
    return { ...errorReply(GatewayErrorCode.upstreamTimedOut, message), timedOut: true };
  }
  if (signal.aborted) return CANCELLED;
  const { message, status, unsent } = toConnectionError(thrown);
  return {
    ...errorReply(GatewayErrorCode.upstreamFailed, `Upstream ${upstream} failed. ${message}`),
    status,
    unsent,
  };
}
