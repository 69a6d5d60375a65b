import { RunnerFailure } from '../runner/runner.ts';
import { Admission } from './admission.ts';
import { SandboxProcess } from './sandbox-process.ts';
import type { Sandbox } from './sandbox.ts';

const DEFAULT_MAX = 8;
const DEFAULT_IDLE_SECONDS = 300;
const SWEEP_MS = 1000;

export interface PoolSettings {
  max?: number | undefined;
  idleSeconds?: number | undefined;
}

/**
 * The processes of one replica. Each holds one sandbox, so a loop in one holds up no other. When all are taken,
 * the sandbox unused for longest hands its process on, which costs a small part of starting one.
 */
export class Pool {
  readonly admission = new Admission<Sandbox>(DEFAULT_MAX);
  /** Those that have a process, or are getting one. */
  readonly #live = new Set<Sandbox>();
  readonly #leaving = new Map<Sandbox, PromiseWithResolvers<void>>();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();
  #idleMs = DEFAULT_IDLE_SECONDS * 1000;
  #hasShrunk = false;

  configure({ max = DEFAULT_MAX, idleSeconds = DEFAULT_IDLE_SECONDS }: PoolSettings): void {
    this.#hasShrunk ||= max < this.admission.max;
    this.admission.max = max;
    this.#idleMs = idleSeconds * 1000;
  }

  async processFor(sandbox: Sandbox): Promise<SandboxProcess> {
    const [evicted] = this.#live.size >= this.admission.max ? this.#idle() : [];
    this.#live.add(sandbox);
    const handedOn = evicted && (await this.#evict(evicted));
    try {
      return handedOn ?? new SandboxProcess();
    } catch {
      throw new RunnerFailure('unavailable', 'The gateway cannot start a process for the sandbox.');
    }
  }

  /** Gives back the slot of a call that has ended. */
  leave(sandbox: Sandbox): void {
    // The last call of a retired sandbox passes its slot to the work of stopping it.
    if (sandbox.calls === 1 && this.#leaving.has(sandbox)) void this.#stop(sandbox);
    else this.admission.leave(sandbox);
  }

  /** Stops a retired sandbox as soon as it has no calls. */
  release(sandbox: Sandbox): void {
    if (!this.#live.has(sandbox) && sandbox.calls === 0) return;
    this.#leaving.set(sandbox, Promise.withResolvers());
    this.admission.occupy(sandbox);
    this.leave(sandbox);
  }

  /** Resolves when those retired sandboxes are gone. */
  async gone(matches: (sandbox: Sandbox) => boolean): Promise<void> {
    const matching = [...this.#leaving].filter(([sandbox]) => matches(sandbox));
    await Promise.all(matching.map(([, { promise }]) => promise));
  }

  close(): void {
    clearInterval(this.#sweeper);
  }

  async #evict(sandbox: Sandbox): Promise<SandboxProcess | undefined> {
    this.#live.delete(sandbox);
    sandbox.retire();
    this.#leaving.set(sandbox, Promise.withResolvers());
    const process = await sandbox.vacate();
    this.#forget(sandbox);
    return process;
  }

  async #stop(sandbox: Sandbox): Promise<void> {
    await (await sandbox.vacate())?.kill();
    this.#forget(sandbox);
    this.admission.leave(sandbox);
  }

  #forget(sandbox: Sandbox): void {
    this.#live.delete(sandbox);
    this.#leaving.get(sandbox)?.resolve();
    this.#leaving.delete(sandbox);
  }

  /** Unused for longest first. */
  #idle(): Sandbox[] {
    return [...this.#live].filter(({ calls }) => calls === 0).sort((a, b) => a.lastUsed - b.lastUsed);
  }

  #sweep(): void {
    const surplus = this.#hasShrunk ? this.#live.size - this.admission.max : 0;
    this.#hasShrunk = surplus > 0;
    for (const [index, sandbox] of this.#idle().entries()) {
      if (index < surplus || performance.now() - sandbox.lastUsed >= this.#idleMs) sandbox.retire();
    }
  }
}
