import type { Logger } from 'pino';
import type { GatewayConfig, TenantEntry } from '../../api/config.ts';
import type { ModuleManifest } from '../../api/fields/module.ts';
import type { ModuleSettings } from '../../api/fields/module-settings.ts';
import type { PipelineSettings } from '../../api/fields/pipeline-settings.ts';
import { pluginLogger } from '../start.ts';
import type { Sandboxes } from '../sandbox/sandboxes.ts';
import { AuditTrail } from './audit.ts';
import { RateLimits } from './rate-limits.ts';
import type { ModuleRunner, RunnerOptions } from '../runner/runner.ts';
import { TrustedRunner } from './trusted-runner.ts';

export interface SharedModuleStateOptions {
  logger: Logger;
  /** Where modules' files are kept. Default: a temporary folder. */
  filesRoot?: string | undefined;
}

/** What the modules of one replica share, from one revision to the next. */
export class SharedModuleState {
  readonly logger: Logger;
  readonly filesRoot: string | undefined;
  readonly audit: AuditTrail;
  readonly rateLimits: RateLimits;
  /** For what modules themselves write. It follows `pipeline.logLevel`, also for a module that a reload keeps. */
  ownLog: Logger;
  /** How often a tenant's name has passed to another namespace. */
  takeovers = 0;
  /** The resource that last had each tenant's name, also if it has been deleted. */
  readonly #tenantResources = new Map<string, string>();
  #sandboxes: Promise<Sandboxes> | undefined;
  #sandboxSettings: NonNullable<ModuleSettings['sandboxes']> = {};

  constructor({ logger, filesRoot }: SharedModuleStateOptions) {
    this.logger = logger;
    this.ownLog = logger;
    this.filesRoot = filesRoot;
    this.audit = new AuditTrail(logger);
    this.rateLimits = new RateLimits(logger);
  }

  async configure(config: GatewayConfig, logLevel: PipelineSettings['logLevel']): Promise<void> {
    this.ownLog = pluginLogger(this.logger, { logLevel });
    this.#sandboxSettings = config.gateway.spec.modules?.sandboxes ?? {};
    (await this.#sandboxes)?.configure(this.#sandboxSettings);
    await this.rateLimits.configure(config);
  }

  /** Whether another namespace has taken over a tenant's name. */
  seesTakeover({ tenants }: GatewayConfig): boolean {
    return tenants.some(({ name, id }) => (this.#tenantResources.get(name) ?? id) !== id);
  }

  noteTenants(tenants: Iterable<TenantEntry>): void {
    for (const { name, id } of tenants) this.#tenantResources.set(name, id);
  }

  async runnerFactory({ executionMode }: ModuleManifest): Promise<(options: RunnerOptions) => ModuleRunner> {
    if (executionMode === 'trusted') return (options) => new TrustedRunner(options);
    const sandboxes = await (this.#sandboxes ??= this.#startSandboxes());
    return (options) => sandboxes.runner(options);
  }

  async close(): Promise<void> {
    this.rateLimits.close();
    await (await this.#sandboxes)?.close();
  }

  async #startSandboxes(): Promise<Sandboxes> {
    const { Sandboxes } = await import('../sandbox/sandboxes.ts');
    const sandboxes = new Sandboxes();
    sandboxes.configure(this.#sandboxSettings);
    return sandboxes;
  }
}
