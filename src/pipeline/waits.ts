import type { Signal } from '../util/signal.ts';
import { HandlerContext } from './context.ts';
import { PluginError } from './plugin-error.ts';
import type { PluginHealth } from './plugin-health.ts';

/** Ends every wait at once, for a reason that is no plugin's fault. */
export class Interruption extends PluginError {}

export function cancellation(): Interruption {
  return new Interruption('CALL_CANCELLED', 'The call ended before the plugins had answered.');
}

const pausedWork = new WeakSet<PromiseLike<unknown>>();

/**
 * Marks an answer that is late only because its plugin lets other calls run. Like synchronous work, it neither
 * times out nor counts as pending: `onError` could then skip the plugin for a large payload, or for others' load.
 */
export function asPausedWork<Answer>(answer: Promise<Answer>): Promise<Answer> {
  pausedWork.add(answer);
  return answer;
}

/** The answers that one run of a hook is waiting for. Nothing here is made until a plugin returns a promise. */
export class Waits {
  readonly #giveUps = new Set<(reason: PluginError) => void>();
  readonly #signal: Signal | undefined;
  readonly #deadline: NodeJS.Timeout | undefined;
  readonly #onAbort = (): void => this.interrupt(cancellation());
  #interruption: Interruption | undefined;

  constructor(deadlineSeconds?: number, signal?: Signal) {
    this.#signal = signal;
    if (signal?.aborted) this.#interruption = cancellation();
    signal?.addEventListener('abort', this.#onAbort);
    if (deadlineSeconds === undefined) return;
    this.#deadline = setTimeout(() => {
      const message = `The plugins took more than ${deadlineSeconds} s together.`;
      this.interrupt(new Interruption('CHAIN_TIMEOUT', message));
    }, deadlineSeconds * 1000);
  }

  /** Settles as `answer` does, unless the plugin's time runs out or the run is interrupted first. */
  for(
    answer: PromiseLike<unknown>,
    context: HandlerContext,
    health: PluginHealth,
    seconds: number,
  ): Promise<unknown> {
    const { promise, resolve, reject } = Promise.withResolvers<unknown>();
    const giveUp = (reason: PluginError): void => {
      reject(reason);
      HandlerContext.abort(context, reason);
    };
    const timeOut = (): void =>
      giveUp(new PluginError('PLUGIN_TIMEOUT', `The plugin did not answer within ${seconds} s.`));
    // In the background there is no deadline, so nothing else would bound the work that piles up.
    const isLimited = this.#deadline === undefined || !pausedWork.has(answer);
    const timer = isLimited ? setTimeout(timeOut, seconds * 1000) : undefined;

    if (isLimited) health.pending += 1;
    this.#giveUps.add(giveUp);
    Promise.resolve(answer).then(resolve, reject);
    if (this.#interruption !== undefined) giveUp(this.#interruption);
    return promise.finally(() => {
      clearTimeout(timer);
      this.#giveUps.delete(giveUp);
      if (isLimited) health.pending -= 1;
    });
  }

  interrupt(reason: Interruption): void {
    this.#interruption ??= reason;
    for (const giveUp of this.#giveUps) giveUp(reason);
  }

  close(): void {
    clearTimeout(this.#deadline);
    this.#signal?.removeEventListener('abort', this.#onAbort);
  }
}
