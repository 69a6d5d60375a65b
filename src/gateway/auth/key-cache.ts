import { createLocalJWKSet, type JSONWebKeySet } from 'jose';
import type { Logger } from 'pino';
import { messageOf } from '../../util/errors.ts';
import { contentHash } from '../../util/hash.ts';

/** It stays the same object for as long as the issuer publishes the same keys. */
export type Keys = ReturnType<typeof createLocalJWKSet>;

/** Anyone can send a token with a made-up key id, so those may cause only so many fetches. */
const UNKNOWN_KEY_PAUSE_MS = 10_000;
const FAILURE_PAUSE_MS = 2000;
/** How long past their time the last keys are used while the issuer cannot be reached. */
const OUTAGE_GRACE_MS = 3_600_000;

/** An issuer's keys. Unlike jose's remote set, it rides out an outage, and does not add to one. */
export class KeyCache {
  readonly #fetchKeys: () => Promise<JSONWebKeySet>;
  readonly #maxAgeMs: number;
  readonly #logger: Logger;
  #known: { keys: Keys; hash: string; staleAt: number } | undefined;
  #fetching: Promise<void> | undefined;
  #failedAt: number | undefined;
  #soughtUnknownAt = -Infinity;

  constructor(fetchKeys: () => Promise<JSONWebKeySet>, maxAgeMs: number, logger: Logger) {
    this.#fetchKeys = fetchKeys;
    this.#maxAgeMs = maxAgeMs;
    this.#logger = logger;
  }

  /** The keys, unless it is time to fetch them again. */
  get fresh(): Keys | undefined {
    return this.#known !== undefined && Date.now() < this.#known.staleAt ? this.#known.keys : undefined;
  }

  /** Undefined if they cannot be had. */
  async current(): Promise<Keys | undefined> {
    const { fresh } = this;
    if (fresh !== undefined) return fresh;

    const refreshed = this.#refresh();
    // During an outage, calls do not each wait for one more failure.
    if (this.#failedAt === undefined || this.#usable() === undefined) await refreshed;
    return this.#usable();
  }

  /** The keys after a token named one that is not among them, as happens when the issuer rotates. */
  async afterUnknownKey(): Promise<Keys | undefined> {
    if (Date.now() - this.#soughtUnknownAt >= UNKNOWN_KEY_PAUSE_MS) {
      this.#soughtUnknownAt = Date.now();
      void this.#refresh();
    }
    await this.#fetching;
    return this.current();
  }

  #usable(): Keys | undefined {
    const known = this.#known;
    return known !== undefined && Date.now() < known.staleAt + OUTAGE_GRACE_MS ? known.keys : undefined;
  }

  #refresh(): Promise<void> | undefined {
    if (this.#failedAt !== undefined && Date.now() - this.#failedAt < FAILURE_PAUSE_MS) return undefined;
    this.#fetching ??= this.#fetch().finally(() => (this.#fetching = undefined));
    return this.#fetching;
  }

  async #fetch(): Promise<void> {
    try {
      const published = await this.#fetchKeys();
      const hash = contentHash(published);
      const keys = this.#known?.hash === hash ? this.#known.keys : createLocalJWKSet(published);
      this.#known = { keys, hash, staleAt: Date.now() + this.#maxAgeMs };
      this.#failedAt = undefined;
    } catch (error) {
      this.#failedAt = Date.now();
      this.#logger.warn({ reason: messageOf(error) }, "the issuer's keys could not be fetched");
    }
  }
}
