import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { GatewayConfig } from '../api/config.ts';
import {
  resolvePipelineSettings,
  type Environment,
  type ResolvedPipelineSettings,
} from '../api/fields/pipeline-settings.ts';
import type { PluginHealth, ReplicaStatus } from '../api/replica-status.ts';
import type { ChainLinks } from '../pipeline/chain-index.ts';
import { Chain } from '../pipeline/chain.ts';
import type { EngineOptions } from '../pipeline/engine.ts';
import type { PluginObserver, ShadowObserver } from '../pipeline/observer.ts';
import type { Reusable } from '../util/reusable.ts';
import { PluginInstances } from './instances.ts';
import { healthOf, isActive } from './placed-plugin.ts';
import { buildPluginTable, linksOf, type PluginTable, type ChainEntry } from './plugin-table.ts';
import { pluginLogger, type Host } from './start.ts';
import { trialLinks, type TrialOptions } from './trial-links.ts';

export interface LoadOptions {
  /** The set that is serving now. Its version of a plugin goes on where the new one cannot be built. */
  previous?: PluginSet;
  reusable: Reusable;
  logger: Logger;
  env: Environment;
  observer?: PluginObserver;
  shadowObserver?: ShadowObserver;
  modules?: Host['modules'];
}

/** How long a reload waits for new plugin servers. After that, only the calls that need one wait for it. */
const RELOAD_WAIT_MS = 1000;

/** The plugins of one revision. */
export class PluginSet {
  readonly chain: Chain;
  readonly settings: ResolvedPipelineSettings;
  /** Called when a plugin server's entry has changed the chain. */
  onRecompile: (() => void) | undefined;
  readonly #table: PluginTable;
  readonly #instances: PluginInstances;
  readonly #required: readonly string[];
  #missing: string[];

  /** Builds the chain of a revision. An entry that cannot be built is reported, and never fails the load. */
  static async load(config: GatewayConfig, options: LoadOptions): Promise<PluginSet> {
    const { previous, observer, shadowObserver, modules, env } = options;
    const settings = resolvePipelineSettings(config.gateway.spec.pipeline, env);
    const logger = pluginLogger(options.logger, settings);
    const instances = new PluginInstances(
      config,
      { settings, logger, env, modules },
      options.reusable.leases(),
    );
    const { enabled } = settings;
    const table = await buildPluginTable({
      config,
      instances,
      enabled,
      previous: previous && previous.#table,
    });
    for (const { version, message } of table.failures) logger.error({ version }, message);

    const joined = Promise.all(
      table.plugins
        .values()
        .flatMap(({ running, shadow }) => (running.joining && !shadow ? [running.joining] : [])),
    );
    await (previous === undefined
      ? joined
      : Promise.race([joined, sleep(RELOAD_WAIT_MS, [], { ref: false })]));
    const set = new PluginSet(table, instances, config.gateway.spec.requiredPlugins ?? [], {
      settings,
      logger,
      observer,
      shadowObserver,
    });
    instances.onEntryChange = () => {
      set.chain.recompile(linksOf(table));
      set.#missing = set.#findMissing();
      set.onRecompile?.();
    };
    return set;
  }

  private constructor(
    table: PluginTable,
    instances: PluginInstances,
    required: readonly string[],
    engine: EngineOptions,
    links: ChainLinks = linksOf(table),
  ) {
    this.settings = engine.settings;
    this.#table = table;
    this.#instances = instances;
    this.#required = required;
    this.#missing = this.#findMissing();
    this.chain = new Chain(links, engine);
  }

  /** A copy for trial calls, with no delay between retries. Do not retire it: it owns none of its plugins. */
  async forTrial(options: TrialOptions): Promise<PluginSet> {
    // The copy is never recompiled, so it waits until the plugin servers have listed their hooks.
    await Promise.all([...this.#table.plugins.values()].flatMap(({ running }) => running.joining ?? []));
    const engine = { settings: { ...this.settings, maxRetryDelaySeconds: 0 }, logger: options.logger };
    return new PluginSet(
      this.#table,
      this.#instances,
      this.#required,
      engine,
      trialLinks(this.#table, options),
    );
  }

  /** While there are any, no call may be served. */
  get missingRequiredPlugins(): string[] {
    return this.#missing;
  }

  /** Waits for the calls that use this set, then shuts down the plugins that no other set uses. */
  async retire(): Promise<void> {
    await this.chain.holds.allReleased();
    await this.#instances.release();
  }

  status(): Pick<ReplicaStatus, 'versions' | 'failures' | 'missingRequiredPlugins' | 'plugins'> {
    const { plugins, standby, versions, failures } = this.#table;
    const health = (chainEntry: ChainEntry, isStandby: boolean): PluginHealth => ({
      ...healthOf(chainEntry),
      version: chainEntry.entry.version,
      standby: isStandby,
    });
    return {
      versions,
      failures,
      missingRequiredPlugins: this.#missing,
      plugins: [
        ...plugins.values().map((chainEntry) => health(chainEntry, false)),
        ...standby.map((chainEntry) => health(chainEntry, true)),
      ],
    };
  }

  #findMissing(): string[] {
    const { plugins, unbuilt } = this.#table;
    const absent = this.#required.filter((name) => {
      const chainEntry = plugins.get(name);
      return chainEntry === undefined || chainEntry.shadow !== undefined || !isActive(chainEntry);
    });
    return [...new Set([...absent, ...(this.settings.failOnPluginError ? unbuilt : [])])];
  }
}
