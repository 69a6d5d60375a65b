import type { GuestRequest, HostCall, Reply } from '../runner/protocol.ts';
import { RunnerFailure, type RunnerOptions, type Send } from '../runner/runner.ts';
import type { Slot } from './admission.ts';
import { Startup, withNestedHost, type Nesting } from './nesting.ts';
import type { SandboxProcess } from './sandbox-process.ts';

/** Another tenant may be waiting for the process. */
const FINISH_TIMEOUT_MS = 2000;

export interface SandboxOwner {
  processFor(sandbox: Sandbox): Promise<SandboxProcess>;
  /** It takes no new call. Told once. */
  onRetired(sandbox: Sandbox): void;
  /** It can no longer be trusted to work. Told once. */
  onBroken(sandbox: Sandbox, reason: string): void;
}

/** One module's instance for one tenant. It starts with its first call, and is never used again once retired. */
export class Sandbox implements Slot {
  readonly plugin: string;
  readonly tenant: string | undefined;
  calls = 0;
  lastUsed = performance.now();
  readonly #options: RunnerOptions;
  readonly #owner: SandboxOwner;
  readonly #startup = new Startup();
  #started: Promise<SandboxProcess> | undefined;
  #process: SandboxProcess | undefined;
  #isReady = false;
  #isRetired = false;
  #isBroken = false;

  constructor(options: RunnerOptions, tenant: string | undefined, owner: SandboxOwner) {
    this.plugin = options.name;
    this.tenant = tenant;
    this.#options = options;
    this.#owner = owner;
  }

  get isReady(): boolean {
    return this.#isReady;
  }

  async run(request: GuestRequest, host: HostCall, timeoutMs: number, nesting: Nesting): Promise<Reply> {
    if (!this.#isReady) nesting.startup?.waitFor(this.#startup);
    const process = await (this.#started ??= this.#start(nesting.depth));
    try {
      return await sender(process, nesting)(request, host, timeoutMs);
    } catch (error) {
      if (error instanceof RunnerFailure && error.code !== 'reply_too_large') this.#break(error.code);
      throw error;
    } finally {
      this.lastUsed = performance.now();
    }
  }

  /** A check that times out while other calls run says nothing: one of them may rightly be computing. */
  async checkHealth(request: GuestRequest, host: HostCall, timeoutMs: number): Promise<Reply> {
    const { lastUsed } = this;
    try {
      return this.#process ? await sender(this.#process, { depth: 0 })(request, host, timeoutMs) : HEALTHY;
    } catch (error) {
      if (!(error instanceof RunnerFailure)) throw error;
      const hadOtherCalls = this.calls > 1 || this.lastUsed !== lastUsed;
      if (error.code === 'timeout' && hadOtherCalls) return HEALTHY;
      this.#break(error.code);
      throw error;
    }
  }

  retire(): void {
    if (this.#isRetired) return;
    this.#isRetired = true;
    this.#owner.onRetired(this);
  }

  /** Once it has no calls, lets the module finish. Gives back its process if that can hold another sandbox. */
  async vacate(): Promise<SandboxProcess | undefined> {
    const process = this.#process;
    if (!process) return undefined;
    process.onExit = undefined;
    if (!this.#isBroken && (await this.#finish(process))) return process;
    await process.kill();
    return undefined;
  }

  async #finish(process: SandboxProcess): Promise<boolean> {
    let isSound = true;
    const send: Send = (...call) =>
      sender(process, { depth: 0 })(...call).catch((error: unknown) => {
        isSound = false;
        throw error;
      });
    const timer = setTimeout(() => void process.kill(), FINISH_TIMEOUT_MS);
    await this.#options.finish(this.tenant, send);
    clearTimeout(timer);
    return isSound && process.isAlive;
  }

  async #start(depth: number): Promise<SandboxProcess> {
    try {
      const process = await this.#owner.processFor(this);
      this.#process = process;
      process.onExit = (bootErrors) =>
        this.#break(bootErrors ? `Node did not start: ${bootErrors}` : 'crashed');
      await process.open(this.#options.program, this.#options.maxMemoryMb);
      await this.#options.start(this.tenant, sender(process, { depth, startup: this.#startup }));
      this.#isReady = true;
      return process;
    } catch (error) {
      this.#break('start_failed');
      throw error;
    } finally {
      this.#startup.end();
    }
  }

  #break(reason: string): void {
    if (this.#isBroken) return;
    this.#isBroken = true;
    this.#owner.onBroken(this, reason);
    this.retire();
  }
}

export const HEALTHY: Reply = { value: true };

function sender(process: SandboxProcess, nesting: Nesting): Send {
  return (request, host, timeoutMs) =>
    withNestedHost(nesting, host, (nested) => process.call(request, nested, timeoutMs));
}
