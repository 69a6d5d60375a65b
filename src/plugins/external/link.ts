import { waitUnlessAborted, type Signal } from '../../util/signal.ts';
import { NotRunError } from './errors.ts';
import type { Transport } from './transport.ts';

/** The waits before each replay. The first few just try another address or replica. */
const PROMPT_REPLAYS_MS = [0, 0];
const PATIENT_REPLAYS_MS = [...PROMPT_REPLAYS_MS, 0, 10, 25, 50, 100, 250, 500];

/** One transport, for as long as it is used. */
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
      for (let replays = 0; ; replays++) {
        try {
          return await request(this.#transport);
        } catch (error) {
          const wait = waits[replays];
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
