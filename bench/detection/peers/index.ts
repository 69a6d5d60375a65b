import { messageOf } from '../../../src/util/errors.ts';
import type { Scanner } from '../scanner.ts';
import { startGitleaks } from './gitleaks.ts';
import { startAnalyzer } from './presidio.ts';
import { startSecretlint } from './secretlint.ts';

/** Installs and starts a peer when a section first needs it. */
export class Peer<Started extends Scanner = Scanner> {
  readonly name: string;
  hasFailed = false;
  readonly #start: () => Promise<Started>;
  #starting: Promise<Started | undefined> | undefined;

  constructor(name: string, start: () => Promise<Started>) {
    this.name = name;
    this.#start = start;
  }

  /** Undefined if it cannot be installed. */
  get(): Promise<Started | undefined> {
    return (this.#starting ??= this.#start().catch((error: unknown) => {
      console.error(`${this.name} could not be installed or started. ${messageOf(error)}`);
      this.hasFailed = true;
      return undefined;
    }));
  }

  async stop(): Promise<void> {
    await (await this.#starting)?.stop?.();
  }
}

export function createPeers() {
  return {
    secretlint: new Peer('secretlint', startSecretlint),
    gitleaks: new Peer('gitleaks', startGitleaks),
    presidio: new Peer('Presidio', startAnalyzer),
  };
}
