import {
  holderOf,
  isModule,
  type GatewayConfig,
  type OverrideEntry,
  type PluginEntry,
  type TenantEntry,
} from '../../api/config.ts';
import type { PipelineSettings } from '../../api/fields/pipeline-settings.ts';
import { Holds } from '../../pipeline/holds.ts';
import type { ActionCall, Next } from '../../pipeline/middleware.ts';
import type { ActionResult } from '../../pipeline/module.ts';
import { callClose, type Leases, type Reusable } from '../../util/reusable.ts';
import { withPlainNumbers } from '../../pipeline/numbers.ts';
import type { JobRun, Services } from '../../services/contract.ts';
import type { RunningPlugin } from '../running-plugin.ts';
import { SharedModuleState, type SharedModuleStateOptions } from './shared-state.ts';
import { stepsOfGateway, stepsOfProgram, type OwnStep } from './custom-steps.ts';
import { serves } from './dependencies.ts';
import { deliverer } from './events.ts';
import { LoadedModules, loadInWaves, unloadInWaves, wantedModules } from './loading.ts';
import { Module, type ModuleRevision } from './module.ts';
import { Policy } from './policy.ts';
import { turnAway } from './results.ts';
import { builtInSteps, dispatch, type ActionObserver, type StepContext } from './steps.ts';

export interface ModuleSetOptions extends SharedModuleStateOptions {
  /** The set that is serving now. It goes on doing so. */
  previous?: ModuleSet | undefined;
  reusable: Reusable;
  /** For what all modules share. They are released after the set has retired. */
  leases: Leases;
  services: Services;
  /** False switches every module off. */
  enabled?: boolean;
  /** The least severe of the modules' own lines that is logged. Default: the logger's level. */
  logLevel?: PipelineSettings['logLevel'];
  observer?: ActionObserver;
  /** They run after those of the Gateway's spec. */
  steps?: readonly OwnStep[] | undefined;
}

const DEFAULT_MAX_CALL_DEPTH = 8;

/** The modules of one revision, and the entry point for calls to their actions. */
export class ModuleSet implements ModuleRevision {
  readonly services: Services;
  readonly shared: SharedModuleState;
  readonly loaded = new LoadedModules();
  readonly maxCallDepth: number;
  /** Every module Plugin of the config, loaded or not. */
  readonly entries: ReadonlyMap<string, PluginEntry>;
  /** The names of the middleware, in their order. */
  middleware: string[] = [];
  readonly #tenants: ReadonlyMap<string, TenantEntry>;
  readonly #calls = new Holds();
  #chain: Next = () => Promise.resolve(turnAway('not_ready', 'The modules have not loaded yet.'));
  #stopListening: (() => void) | undefined;

  /** It rejects only if a middleware cannot be built. A module that fails is in `loaded.failures`. */
  static async load(config: GatewayConfig, options: ModuleSetOptions): Promise<ModuleSet> {
    const { previous, reusable, leases, enabled = true, logLevel } = options;
    const shared = leases.take('shared module state', null, () => new SharedModuleState(options), callClose);
    const set = new ModuleSet(config, options.services, shared);
    await set.#compileChain(config, options);

    const wanted = enabled ? wantedModules(config) : [];
    if (wanted.length > 0) await shared.configure(config, logLevel);
    // If another namespace takes over a tenant's name, modules load afresh, so that the two share no instance.
    const isTakeover = shared.seesTakeover(config);
    if (isTakeover) shared.takeovers++;
    await loadInWaves(wanted, set.loaded, {
      previous: isTakeover ? undefined : previous?.loaded,
      reusable,
      generation: shared.takeovers,
      load: (entry) => Module.load(entry, set, shared),
    });
    return set;
  }

  private constructor(config: GatewayConfig, services: Services, shared: SharedModuleState) {
    this.services = services;
    this.shared = shared;
    this.maxCallDepth = config.gateway.spec.modules?.maxCallDepth ?? DEFAULT_MAX_CALL_DEPTH;
    this.entries = new Map(config.plugins.filter(isModule).map((entry) => [entry.name, entry]));
    this.#tenants = new Map(config.tenants.map((tenant) => [tenant.name, tenant]));
  }

  /** From now on this set gets the jobs and events, and the calls that modules make. */
  activate(previous: ModuleSet | undefined): void {
    const modules = [...this.loaded.modules.values()];
    for (const module of modules) module.moveTo(this);
    this.shared.noteTenants(this.#tenants.values());
    this.shared.audit.keepOnly((plugin) => this.entries.has(plugin));

    if (previous !== undefined) previous.#stopListening?.();
    if (modules.some(({ offers }) => offers.events.length > 0)) {
      this.#stopListening = this.services.listen(deliverer(modules, this));
    }
    const manifestJobs = modules.flatMap(({ name, tenant, manifest }) =>
      manifest.schedules.map((job) => ({ plugin: name, tenant, job })),
    );
    if (modules.length > 0) this.services.hostJobs({ manifestJobs, run: (run) => this.#runJob(run) });
  }

  /** Waits for its calls, then stops the modules that no other set holds, each before those that it requires. */
  async retire(): Promise<void> {
    this.#stopListening?.();
    await this.#calls.allReleased();
    await unloadInWaves(this.loaded);
  }

  find(name: string): Module | undefined {
    return this.loaded.modules.get(name);
  }

  /** The module's place in the hook chain. It throws if this version did not load. */
  runningOf({ name }: PluginEntry): RunningPlugin {
    const fault = this.loaded.failures.get(name);
    const module = this.find(name);
    if (fault !== undefined || module === undefined) throw fault ?? new Error('The module is switched off.');
    return module.running;
  }

  overrideOf(tenant: string | undefined, plugin: string): OverrideEntry | undefined {
    if (tenant === undefined) return undefined;
    return this.#tenants.get(tenant)?.overrides.find((override) => override.plugin === plugin);
  }

  liveIdOf(tenant: string): string | undefined {
    const entry = this.#tenants.get(tenant);
    return entry?.suspended === false ? holderOf(entry) : undefined;
  }

  /** Whether calls, jobs and events reach it: not if it is a shadow, another tenant's, or switched off for this one. */
  isOffered(plugin: string, tenant: string | undefined): boolean {
    const entry = this.entries.get(plugin);
    if (entry === undefined) return false;
    const running = this.find(plugin)?.entry ?? entry;
    if (running.shadow !== undefined || !serves(running, tenant)) return false;
    return (this.overrideOf(tenant, plugin)?.placement.mode ?? entry.placement.mode) !== 'disabled';
  }

  /** Takes a call through the middleware. Every refusal and failure is a result. */
  async call(call: ActionCall): Promise<ActionResult> {
    const { plugin, tenant } = call;
    if (tenant !== undefined && this.liveIdOf(tenant) === undefined)
      return turnAway('no_tenant', 'The tenant is suspended, or is not known.');
    if (!this.isOffered(plugin, tenant))
      return turnAway('not_found', `There is no module "${plugin.slice(0, 317)}".`);
    if (this.find(plugin) === undefined) {
      return turnAway('not_ready', `The module ${plugin} is not loaded. Its Plugin's status says why.`);
    }
    const release = this.#calls.take();
    try {
      const payload = withPlainNumbers(call.payload);
      return await this.#chain(payload === call.payload ? call : { ...call, payload });
    } finally {
      release();
    }
  }

  async #compileChain({ gateway }: GatewayConfig, options: ModuleSetOptions): Promise<void> {
    const { leases, observer, logger, steps = [] } = options;
    const context: StepContext = {
      shared: this.shared,
      maxCallDepth: this.maxCallDepth,
      observer,
      policyOf: (plugin) => this.#policyOf(plugin),
      targetOf: ({ plugin, tenant }) => {
        const module = this.find(plugin);
        if (module !== undefined && serves(module, tenant)) return module;
        throw new Error('A middleware sent the call to a module that is not there for its tenant.');
      },
    };
    const registry = builtInSteps(context);
    for (const step of [...stepsOfGateway(gateway, logger), ...stepsOfProgram(steps, logger)]) {
      registry.register(step.name, () => leases.take('middleware', step.key, () => step.build()));
    }
    this.#chain = await registry.compile(dispatch(context));
    this.middleware = registry.names;
  }

  /** A module is not in `loaded` until it has loaded, and its `onLoad` may already call those that it requires. */
  #policyOf(plugin: string): Policy | undefined {
    const runtime = this.entries.get(plugin)?.runtime;
    return (
      this.find(plugin)?.policy ?? (runtime?.type === 'module' ? new Policy(runtime.manifest) : undefined)
    );
  }

  async #runJob({ plugin, tenant, job }: JobRun): Promise<void> {
    if (!this.isOffered(plugin, tenant)) return;
    const result = await this.call({
      plugin,
      tenant,
      action: job.action,
      payload: job.payload ?? {},
      depth: 1,
    });
    if (result.status !== 'error') return;
    this.shared.logger.warn(
      { plugin, tenant, job: job.name, code: result.code.slice(0, 64) },
      'a job failed',
    );
  }
}
