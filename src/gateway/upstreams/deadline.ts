import { performance } from 'node:perf_hooks';
import { toConnectionError } from '../../mcp/client/errors.ts';
import type { Aborter, Signal } from '../../util/signal.ts';
import { CANCELLED, GatewayErrorCode, upstreamError, type CallError } from '../call-error.ts';
import type { TimeLimits } from './outbound.ts';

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
    this.#startTimer(limits.totalMs);
  }

  noteProgress(): void {
    clearTimeout(this.#timer);
    this.#startTimer(this.#endsAt - performance.now());
  }

  clear(): void {
    clearTimeout(this.#timer);
    this.#cancellation.removeEventListener('abort', this.#cancel);
  }

  #startTimer(leftMs: number): void {
    const { silenceMs, totalMs } = this.#limits;
    const expire = (): void => {
      const fault =
        leftMs < silenceMs ? `did not finish in ${totalMs / 1000}` : `was silent for ${silenceMs / 1000}`;
      this.#controller.abort(new DeadlineError(`${fault} s`));
    };
    this.#timer = setTimeout(expire, Math.max(0, Math.min(silenceMs, leftMs)));
  }
}

/** The error of a request that threw. */
export function errorOf(upstream: string, thrown: unknown, signal: Signal): CallError {
  const reason: unknown = signal.reason;
  if (reason instanceof DeadlineError) {
    const message = `The call timed out: upstream ${upstream} ${reason.message}.`;
    return upstreamError(GatewayErrorCode.upstreamTimedOut, message, { timedOut: true });
  }
  if (signal.aborted) return CANCELLED;
  const { message, status: upstreamStatus, unsent } = toConnectionError(thrown);
  const explained = `Upstream ${upstream} failed. ${message}`;
  return upstreamError(GatewayErrorCode.upstreamFailed, explained, { upstreamStatus, unsent });
}
