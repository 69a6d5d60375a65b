import type { GatewayConfig, PluginEntry, TenantEntry } from '../../api/config.ts';
import { builtinOf } from '../../plugins/builtins/catalog.ts';
import type { JsonObject } from '../../util/json.ts';

export interface Isolation {
  /** The ids of the Plugins that are not started. */
  unstarted: ReadonlySet<string>;
  /** The ids of workloads, which run on loopback whichever namespace they are from. */
  workloads: ReadonlySet<string>;
  hasDatabase: boolean;
}

function configApart(plugin: PluginEntry, config: JsonObject): JsonObject {
  return builtinOf(plugin)?.configApart?.(config) ?? config;
}

function isolatedRuntime(plugin: PluginEntry, { unstarted }: Isolation): PluginEntry['runtime'] {
  const { runtime } = plugin;
  if (unstarted.has(plugin.id)) return { type: 'unavailable', reason: 'It was not started.' };
  if (runtime.type === 'module') return { ...runtime, manifest: { ...runtime.manifest, schedules: [] } };
  if (runtime.type !== 'builtin') return runtime;
  const kept = configApart(plugin, Object.fromEntries(runtime.configFrom.map(({ key }) => [key, ''])));
  const configFrom = runtime.configFrom.filter(({ key }) => Object.hasOwn(kept, key));
  return { ...runtime, config: configApart(plugin, runtime.config), configFrom };
}

/** The same policy, with no connection to an upstream, an identity provider, a Redis or a collector, and no timed jobs. */
export function isolatedConfig(config: GatewayConfig, isolation: Isolation): GatewayConfig {
  const { gateway, plugins, tenants } = config;
  const { auth, requiredPlugins, pipeline, modules, tenancy, limits } = gateway.spec;
  const spec = {
    auth: { ...auth, jwt: undefined },
    // What fails to load is reported, and a plugin that is left unstarted must not stop every case.
    pipeline: { ...pipeline, failOnPluginError: false },
    requiredPlugins,
    modules,
    tenancy,
    limits,
  };

  const byName = new Map(plugins.map((plugin) => [plugin.name, plugin]));
  const isolatedTenant = (tenant: TenantEntry): TenantEntry => ({
    ...tenant,
    database: isolation.hasDatabase ? tenant.database : undefined,
    overrides: tenant.overrides.map((override) => {
      const plugin = byName.get(override.plugin);
      return plugin && override.config
        ? { ...override, config: configApart(plugin, override.config) }
        : override;
    }),
  });
  return {
    ...config,
    gateway: { ...gateway, spec, database: isolation.hasDatabase ? gateway.database : undefined },
    plugins: plugins.map((plugin) => ({
      ...plugin,
      mayReachLoopback: plugin.mayReachLoopback || isolation.workloads.has(plugin.id),
      runtime: isolatedRuntime(plugin, isolation),
    })),
    tenants: tenants.map(isolatedTenant),
  };
}
