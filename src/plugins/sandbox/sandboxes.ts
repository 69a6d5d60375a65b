import type { ModuleRunner, RunnerOptions } from '../runner/runner.ts';
import { Pool, type PoolSettings } from './pool.ts';
import { SandboxRunner } from './sandbox-runner.ts';

/** All the sandboxes of one replica. It outlives reloads. */
export class Sandboxes {
  readonly #pool = new Pool();
  readonly #runners = new Set<ModuleRunner>();

  configure(settings: PoolSettings): void {
    this.#pool.configure(settings);
  }

  runner(options: RunnerOptions): ModuleRunner {
    const runner: ModuleRunner = new SandboxRunner(options, this.#pool, () => this.#runners.delete(runner));
    this.#runners.add(runner);
    return runner;
  }

  /** Resolves when every process has ended. */
  async close(): Promise<void> {
    this.#pool.close();
    await Promise.all([...this.#runners].map((runner) => runner.stop()));
  }
}
