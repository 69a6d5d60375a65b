import type { Logger } from 'pino';
import type { GuestRequest, HostCall, Reply } from './protocol.ts';

/** The instance gave no answer. The message holds no payload, and may be shown to the caller. */
export class RunnerFailure extends Error {
  override name = 'RunnerFailure';
  readonly code: 'timeout' | 'crashed' | 'out_of_memory' | 'reply_too_large' | 'unavailable';

  constructor(code: RunnerFailure['code'], message: string) {
    super(message);
    this.code = code;
  }
}

/** Sends one request to one instance, which may keep or change it. What the module throws is in the reply; it rejects with a `RunnerFailure`. */
export type Send = (request: GuestRequest, host: HostCall, timeoutMs: number) => Promise<Reply>;

export interface RunnerOptions {
  /** The plugin's name in the chain. */
  name: string;
  /** A script with no imports, whose value is a `Program`. */
  program: string;
  maxMemoryMb: number;
  logger: Logger;
  /** Await this on each new instance before it gets any request. If it rejects, drop the instance and pass that on. */
  start(tenant: string | undefined, send: Send): Promise<void>;
  /** Await this before stopping an instance that still works. It never rejects. */
  finish(tenant: string | undefined, send: Send): Promise<void>;
}

/** Runs one version of one module, with an instance for each tenant. It may stop idle ones at any time. */
export interface ModuleRunner {
  /** Like `Send`, to the tenant's instance, which it starts if there is none. A health check does not count as use. */
  run(tenant: string | undefined, request: GuestRequest, host: HostCall, timeoutMs: number): Promise<Reply>;
  /** The tenants that have an instance now. */
  live(): (string | undefined)[];
  /** Later requests get a new instance. It resolves when the old one has answered its own, and is gone. */
  discard(tenant: string | undefined): Promise<void>;
  /** How many instances were lost to a failure. */
  readonly restarts: number;
  /** Discards every instance, and starts no more. */
  stop(): Promise<void>;
}
