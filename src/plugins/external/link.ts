import { waitUnlessAborted, type Signal } from '../../util/signal.ts';
import { NotForwardedError, NotRunError } from './errors.ts';
import type { Transport } from './transport.ts';

/** The waits before each replay. The first few just try another address or replica. */
const PROMPT_REPLAYS_MS = [0, 0];
const PATIENT_REPLAYS_MS = [...PROMPT_REPLAYS_MS, 0, 10, 25, 50, 100, 250, 500];
/**
 * Replays after a sidecar's refusal are counted apart. A first request opens up to three connections in turn,
 * and each may lead to the one replica that is down, which would use up the prompt replays.
 */
const MAX_REFUSALS = 8;

/** A transport that replays requests which did not run, and closes only when it is idle. */
export class Link {
  readonly openedAt = Date.now();
  readonly #transport: Transport;
  #inFlight = 0;
  #onIdle: (() => void) | undefined;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** Repeats only what is known not to have run: for about a second if `isPatient`, else twice at once. */
  async send(
    request: (transport: Transport) => Promise<unknown>,
    signal: Signal,
    isPatient: boolean,
  ): Promise<unknown> {
    const waits = isPatient ? PATIENT_REPLAYS_MS : PROMPT_REPLAYS_MS;
    this.#inFlight++;
    try {
      for (let replays = 0, refusals = 0; ;) {
        try {
          return await request(this.#transport);
        } catch (error) {
          const isRefusal = error instanceof NotForwardedError && refusals++ < MAX_REFUSALS;
          const wait = isRefusal ? 0 : waits[replays++];
          if (!(error instanceof NotRunError) || wait === undefined || signal.aborted) throw error;
          if (wait > 0 && !(await waitUnlessAborted(wait, signal))) throw error;
        }
      }
    } finally {
      if (--this.#inFlight === 0) this.#onIdle?.();
    }
  }

  /** Closes the transport once the calls in flight have ended. */
  async retire(): Promise<void> {
    if (this.#inFlight > 0) await new Promise<void>((resolve) => (this.#onIdle = resolve));
    await this.#transport.close();
  }
}
