import type { GuestRequest, HostCall, Reply } from '../runner/protocol.ts';
import { RunnerFailure, type ModuleRunner, type RunnerOptions } from '../runner/runner.ts';
import { currentNesting } from './nesting.ts';
import type { Pool } from './pool.ts';
import { RestartBudget } from './restart-budget.ts';
import { Sandbox, HEALTHY, type SandboxOwner } from './sandbox.ts';

type Tenant = string | undefined;

/** One version of one module, with a sandbox for each tenant that has used it lately. */
export class SandboxRunner implements ModuleRunner {
  restarts = 0;
  readonly #options: RunnerOptions;
  readonly #pool: Pool;
  readonly #onStopped: () => void;
  readonly #current = new Map<Tenant, Sandbox>();
  readonly #made = new WeakSet<Sandbox>();
  readonly #budget = new RestartBudget();
  #isStopped = false;

  readonly #owner: SandboxOwner = {
    processFor: (sandbox) => this.#pool.processFor(sandbox),
    onRetired: (sandbox) => {
      this.#current.delete(sandbox.tenant);
      this.#pool.release(sandbox);
    },
    onBroken: ({ plugin, tenant }, reason) => {
      this.restarts++;
      this.#budget.spend(tenant);
      this.#options.logger.warn({ plugin, tenant, reason }, 'a sandbox failed; the next call gets a new one');
    },
  };

  constructor(options: RunnerOptions, pool: Pool, onStopped: () => void) {
    this.#options = options;
    this.#pool = pool;
    this.#onStopped = onStopped;
  }

  async run(tenant: Tenant, request: GuestRequest, host: HostCall, timeoutMs: number): Promise<Reply> {
    if (request.type === 'health') return this.#checkHealth(tenant, request, host, timeoutMs);

    const nesting = currentNesting();
    this.#checkMayRun(tenant);
    const sandbox = await this.#pool.admission.enter(tenant, nesting.depth, () => this.#sandboxOf(tenant));
    try {
      // Much may have happened during the wait.
      this.#checkMayRun(tenant);
      return await sandbox.run(request, host, timeoutMs, nesting);
    } finally {
      this.#pool.leave(sandbox);
    }
  }

  live(): Tenant[] {
    return [...this.#current.values()].filter(({ isReady }) => isReady).map(({ tenant }) => tenant);
  }

  async discard(tenant: Tenant): Promise<void> {
    this.#current.get(tenant)?.retire();
    await this.#pool.gone((sandbox) => this.#made.has(sandbox) && sandbox.tenant === tenant);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    for (const sandbox of this.#current.values()) sandbox.retire();
    await this.#pool.gone((sandbox) => this.#made.has(sandbox));
    this.#onStopped();
  }

  /** It starts no sandbox, and waits for no turn. */
  async #checkHealth(
    tenant: Tenant,
    request: GuestRequest,
    host: HostCall,
    timeoutMs: number,
  ): Promise<Reply> {
    const sandbox = this.#current.get(tenant);
    if (!sandbox?.isReady || !this.#pool.admission.tryEnter(sandbox, 0)) return HEALTHY;
    try {
      return await sandbox.checkHealth(request, host, timeoutMs);
    } finally {
      this.#pool.leave(sandbox);
    }
  }

  #checkMayRun(tenant: Tenant): void {
    if (this.#isStopped) throw new RunnerFailure('unavailable', 'The plugin has been stopped.');
    if (!this.#current.get(tenant)?.isReady) this.#budget.check(tenant);
  }

  #sandboxOf(tenant: Tenant): Sandbox {
    const existing = this.#current.get(tenant);
    if (existing) return existing;
    const sandbox = new Sandbox(this.#options, tenant, this.#owner);
    this.#current.set(tenant, sandbox);
    this.#made.add(sandbox);
    return sandbox;
  }
}
