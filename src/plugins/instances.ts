import { createHmac } from 'node:crypto';
import type { Logger } from 'pino';
import { secretValue, type GatewayConfig, type PluginEntry, type PluginRuntime } from '../api/config.ts';
import { canonicalJson, type JsonObject } from '../util/json.ts';
import { memoize } from '../util/memoize.ts';
import type { Leases } from '../util/reusable.ts';
import { builtinNamed } from './builtins/catalog.ts';
import type { RunningPlugin } from './running-plugin.ts';
import { poolOf, startBuiltin, startExternal, type Host } from './start.ts';

type RuntimeOf<Type> = Extract<PluginRuntime, { type: Type }>;

const textOf = memoize((config: JsonObject) => canonicalJson(config));

/** It is made outside the class, so that a plugin does not keep the revision that built it in memory. */
function stopWith(logger: Logger): (running: RunningPlugin) => Promise<void> {
  return (running) => running.stop(logger);
}

/** The plugin instances of one revision. An instance is kept across reloads while its settings stay the same. */
export class PluginInstances {
  /** Set by whoever compiles these instances into a chain. */
  onEntryChange: () => void = () => {};
  readonly #config: GatewayConfig;
  readonly #host: Host;
  readonly #leases: Leases;
  readonly #inUse = new Set<RunningPlugin>();
  readonly #listener = (): void => this.onEntryChange();

  constructor(config: GatewayConfig, host: Host, leases: Leases) {
    this.#config = config;
    this.#host = host;
    this.#leases = leases;
  }

  /** `config` replaces a built-in's own. It rejects if the plugin cannot be built. */
  async obtain(entry: PluginEntry, config?: JsonObject): Promise<RunningPlugin> {
    const { runtime } = entry;
    if (runtime.type === 'unavailable') throw new Error(runtime.reason);
    if (runtime.type === 'module') return this.#module(entry);
    if (runtime.type === 'external') return this.#external(entry, runtime);
    return this.#builtin(entry, runtime, config ?? runtime.config);
  }

  /** Keeps an instance of the previous revision running, in place of one that failed to build. */
  keep(running: RunningPlugin): void {
    this.#leases.keep(running);
    this.#use(running);
  }

  release(): Promise<void> {
    for (const running of this.#inUse) running.listeners.delete(this.#listener);
    return this.#leases.release();
  }

  #builtin(entry: PluginEntry, runtime: RuntimeOf<'builtin'>, written: JsonObject): Promise<RunningPlugin> {
    const builtin = builtinNamed(runtime.builtin);
    if (builtin === undefined) {
      throw new Error(`This gateway has no built-in "${runtime.builtin}". Upgrade its image.`);
    }
    const { host, secrets, key, logger } = this.#sharedInputsOf(entry);
    return this.#shared(`${key} ${runtime.builtin} ${textOf(written)}`, () =>
      startBuiltin(builtin, { ...written, ...secrets }, { ...host, logger }),
    );
  }

  /** What a built-in and all tenants' copies of it have in common. */
  readonly #sharedInputsOf = memoize((entry: PluginEntry) => {
    const { gateway, installation } = this.#config;
    const trusted = entry.mayReachLoopback;
    const redis = trusted ? gateway.spec.redis : undefined;
    const host = {
      name: entry.name,
      // With the baseline's salt, a tenant's own plugin could test guesses against the baseline's hashes.
      salt: createHmac('sha256', installation.key)
        .update(`plugin salt ${entry.tenant ?? ''}`)
        .digest('hex'),
      redisUrl: redis && secretValue(gateway.secret, redis.urlFrom),
      trusted,
    };
    const configFrom = 'configFrom' in entry.runtime ? entry.runtime.configFrom : [];
    const secrets = Object.fromEntries(configFrom.map((from) => [from.key, secretValue(entry.secret, from)]));
    return { host, secrets, key: this.#keyOf(entry, [secrets, host]), logger: this.#loggerOf(entry) };
  });

  /** Modules are loaded and stopped by their own set, in the order that their requirements give. */
  #module(entry: PluginEntry): RunningPlugin {
    const { modules } = this.#host;
    if (modules === undefined) throw new Error('Modules cannot run here.');
    return this.#use(modules.runningOf(entry));
  }

  #external(entry: PluginEntry, runtime: RuntimeOf<'external'>): Promise<RunningPlugin> {
    const { clientIdentity } = this.#config.installation;
    if (runtime.presentsGatewayIdentity && clientIdentity === undefined) {
      throw new Error("The gateway's client certificate has not been issued yet.");
    }
    const options = {
      external: { pluginName: entry.name, ...runtime.external },
      secret: entry.secret,
      mayReachLoopback: entry.mayReachLoopback,
      clientIdentity: runtime.presentsGatewayIdentity ? clientIdentity : undefined,
      // The connection depends on no other hook, so it is kept when those change.
      writtenHooks: entry.placement.hooks?.filter((hook) => hook === 'http_auth_resolve_user') ?? [],
      pool: poolOf(this.#host.settings),
    };
    return this.#shared(this.#keyOf(entry, options), () =>
      startExternal({ ...options, logger: this.#loggerOf(entry), env: this.#host.env }),
    );
  }

  #keyOf(entry: PluginEntry, inputs: unknown): string {
    return canonicalJson([entry.id, entry.tenant, this.#host.settings.logLevel, inputs]);
  }

  #loggerOf(entry: PluginEntry): Logger {
    return this.#host.logger.child({ plugin: entry.name });
  }

  async #shared(key: string, build: () => Promise<RunningPlugin>): Promise<RunningPlugin> {
    return this.#use(await this.#leases.take('plugin', key, build, stopWith(this.#host.logger)));
  }

  #use(running: RunningPlugin): RunningPlugin {
    running.listeners.add(this.#listener);
    this.#inUse.add(running);
    return running;
  }
}
