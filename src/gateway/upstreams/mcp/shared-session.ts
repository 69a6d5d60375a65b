import { ignore } from '../../../mcp/client/channel.ts';
import { sessionTicket, type SessionSharing, type SessionTicket } from '../../../mcp/client/connect.ts';
import type { SharedState } from '../../state/shared-state.ts';

export const SESSION_IDLE_MS = 30 * 60_000;
const TOUCH_EVERY_MS = 60_000;
// A little less than the idle time, so that the last replica to let go finds it gone, and ends the session.
const LEASE_MS = SESSION_IDLE_MS - TOUCH_EVERY_MS;
const TICKET_LIFETIME_MS = 365 * 24 * 3_600_000;

/** Keeps a caller's session on a legacy server in Redis, so that every replica uses the same one. */
export class SharedSession implements SessionSharing {
  readonly #sharedState: SharedState;
  readonly #key: string;
  #touchedAt = 0;

  constructor(sharedState: SharedState, sessionKey: string) {
    this.#sharedState = sharedState;
    this.#key = sharedState.keyFor('upstream-session', sessionKey);
  }

  async find(): Promise<SessionTicket | undefined> {
    return this.#open(await this.#read());
  }

  async offer(ticket: SessionTicket): Promise<SessionTicket> {
    const sealed = this.#sharedState.sealer.seal([this.#key], ticket, TICKET_LIFETIME_MS);
    await this.#swap(undefined, sealed);
    return (await this.find()) ?? ticket;
  }

  async forget(sessionId: string): Promise<void> {
    const sealed = await this.#read();
    if (sealed === undefined || this.#open(sealed)?.sessionId !== sessionId) return;
    await this.#swap(sealed, undefined);
  }

  /** Says that the session is still in use. */
  touch(): void {
    if (Date.now() - this.#touchedAt < TOUCH_EVERY_MS) return;
    this.#touchedAt = Date.now();
    void this.#read().then((sealed) => this.#swap(sealed, sealed));
  }

  async #read(): Promise<string | undefined> {
    const { redis, store } = this.#sharedState;
    return redis && (await store.get(this.#key).catch(() => undefined));
  }

  async #swap(expected: string | undefined, next: string | undefined): Promise<void> {
    const { redis, store } = this.#sharedState;
    if (redis) await store.swap(this.#key, expected, next, LEASE_MS).catch(ignore);
  }

  #open(sealed: string | undefined): SessionTicket | undefined {
    return sealed === undefined
      ? undefined
      : this.#sharedState.sealer.open([this.#key], sealed, sessionTicket);
  }
}
