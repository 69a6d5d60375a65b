import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { ConfigAccess } from '../../../api/config-access.ts';
import type { GatewayConfig } from '../../../api/config.ts';
import { messageOf } from '../../../util/errors.ts';
import type { Reading } from './assemble.ts';
import type { KeptConfig, LocalCopies } from './local-copies.ts';

export interface ConfigTarget {
  load(config: GatewayConfig, unreadable?: ConfigAccess): Promise<void>;
  reportConfigError(message: string | undefined): void;
  status(): { revision?: string };
}

/** An index from before sequences is older than any that has one. */
function rank(sequence: number | undefined): number {
  return sequence ?? -1;
}

/** The same config and revocations, whatever their sequences. */
function enforcesSame(a: KeptConfig, b: KeptConfig | undefined): boolean {
  return a.config?.revision === b?.config?.revision && isDeepStrictEqual(a.unreadable, b?.unreadable);
}

/** Undefined if nothing at all could be read. */
function withReading({ config }: KeptConfig, reading: Reading): KeptConfig | undefined {
  if ('config' in reading) return reading;
  const { error, access } = reading;
  return access && { config, unreadable: { error, access } };
}

/** The newest config that a pod has had from any source. It is kept in the memory volume, and given to the gateway. */
export class NewestConfig {
  readonly #gateway: ConfigTarget;
  readonly #copies: LocalCopies;
  readonly #logger: Logger;
  #newest: KeptConfig = {};
  #stored: KeptConfig = this.#newest;
  /** What the gateway has loaded, or is loading. */
  #loaded: KeptConfig | undefined;
  #from = 'the memory volume';
  #error: string | undefined;
  #steps = Promise.resolve();
  #loading = Promise.resolve();

  constructor(gateway: ConfigTarget, copies: LocalCopies, logger: Logger) {
    this.#gateway = gateway;
    this.#copies = copies;
    this.#logger = logger;
  }

  get sequence(): number | undefined {
    return this.#newest.sequence;
  }

  /** Call it before all else. It loads nothing yet. */
  async restore(): Promise<void> {
    this.#newest = this.#stored = await this.#copies.readKept();
    this.#report(this.#newest.unreadable?.error);
  }

  isNewerThan(sequence: number | undefined): boolean {
    return rank(this.sequence) > rank(sequence);
  }

  isOlderThan(sequence: number | undefined): boolean {
    const isEmpty = this.#newest.config === undefined && this.#newest.unreadable === undefined;
    return isEmpty || rank(this.sequence) < rank(sequence);
  }

  /** The caller has made sure that this is the newest. */
  take(reading: Reading, sequence: number | undefined, from: string): Promise<void> {
    const highest = this.isNewerThan(sequence) ? this.sequence : sequence;
    const taken = withReading(this.#newest, reading);
    if (taken !== undefined) {
      this.#newest = { ...taken, sequence: highest };
      this.#from = from;
    }
    this.#report('error' in reading ? reading.error : undefined);
    return this.apply();
  }

  /** Stores and loads the newest config, unless that is done. Storing comes first, so that a restart undoes nothing. */
  apply(): Promise<void> {
    const newest = this.#newest;
    const from = this.#from;
    this.#steps = this.#steps.then(() => this.#store(newest)).then(() => this.#load(newest, from));
    return this.#steps;
  }

  async settled(): Promise<void> {
    await this.#steps;
    await this.#loading;
  }

  #report(error: string | undefined): void {
    if (error === this.#error) return;
    this.#error = error;
    this.#gateway.reportConfigError(error);
    if (error !== undefined) this.#logger.error({ cause: error }, 'keeping the present config');
  }

  async #store(newest: KeptConfig): Promise<void> {
    if (enforcesSame(newest, this.#stored) && newest.sequence === this.#stored.sequence) return;
    try {
      await this.#copies.keep(newest);
      this.#stored = newest;
    } catch (error) {
      this.#logger.warn({ cause: messageOf(error) }, 'cannot keep the config in the memory volume');
    }
  }

  /** Does not wait for the load, which may be slow, since the next config may take access away. */
  #load(newest: KeptConfig, from: string): void {
    const { config, unreadable } = newest;
    if (config === undefined || enforcesSame(newest, this.#loaded)) return;
    const { revision } = config;
    this.#loaded = newest;
    const message = unreadable ? 'revocations taken from a config that cannot be read' : 'config read';
    this.#loading = Promise.all([this.#loading, this.#gateway.load(config, unreadable?.access)])
      .then(() => this.#logger.info({ revision, from }, message))
      .catch((error: unknown) => {
        this.#logger.warn({ cause: messageOf(error) }, 'cannot load the config yet');
        if (this.#loaded === newest && this.#gateway.status().revision !== revision) this.#loaded = undefined;
      });
  }
}
