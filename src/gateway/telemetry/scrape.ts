import { collectDefaultMetrics, Gauge, Registry, type Metric } from 'prom-client';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import type { Counter, Histogram } from './series.ts';

/** How much a replica is serving. */
export type InFlight = Record<'calls' | 'streams', { size: number }>;

let processRegistry: Registry | undefined;

/** Node's own metrics. Their probes cannot be stopped, so a process has one set, from its first scrape on. */
function processMetrics(): Registry {
  if (processRegistry === undefined) {
    processRegistry = new Registry();
    collectDefaultMetrics({ register: processRegistry });
  }
  return processRegistry;
}

/** The gauges that describe a whole replica, however many workers it has. */
export function replicaGauges(status: ReplicaStatus): { name: string; help: string; value: number }[] {
  const { ready, failures, configError, followsMountedCopy = false, missingRequiredPlugins } = status;
  const failed = failures.length + Number(configError !== undefined);
  const gauges = [
    ['ready', '1 if a config is loaded and the replica is not shutting down.', Number(ready)],
    ['config_failures', 'Resources, or whole configs, that could not be loaded.', failed],
    ['follows_mounted_copy', '1 while the API server cannot be read.', Number(followsMountedCopy)],
    ['missing_required_plugins', 'While above 0, no call is served.', missingRequiredPlugins.length],
  ] as const;
  return gauges.map(([name, help, value]) => ({ name: `hookgate_${name}`, help, value }));
}

/** The counts so far, with gauges of this moment. */
export function registryOf(
  families: readonly (Counter | Histogram)[],
  status: ReplicaStatus,
  traffic: InFlight,
): Registry {
  const registry = new Registry();
  for (const family of families) registry.registerMetric(family as unknown as Metric);
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name: `hookgate_${name}`, help, labelNames, registers: [registry] });

  const upstreamUp = gauge('upstream_up', '1 if the upstream answers.', 'upstream');
  const unpinned = gauge('unpinned_tools', 'Tools that are held back by pinnedTools.', 'upstream');
  const held = gauge('held_tools', 'Tools that are held back on tool_definition.', 'upstream');
  for (const { name: upstream, state, unpinnedCount, heldCount } of status.upstreams) {
    upstreamUp.set({ upstream }, Number(state === 'ok'));
    if (unpinnedCount !== undefined) unpinned.set({ upstream }, unpinnedCount);
    if (heldCount !== undefined) held.set({ upstream }, heldCount);
  }

  const pluginUp = gauge('plugin_up', '1 if the plugin can be called.', 'plugin');
  const disabled = gauge('plugin_disabled', '1 while onError has it switched off.', 'plugin');
  for (const { name: plugin, state } of status.plugins.filter(({ standby }) => !standby)) {
    pluginUp.set({ plugin }, Number(state === 'ok'));
    disabled.set({ plugin }, Number(state === 'disabled'));
  }

  gauge('calls_in_flight', 'Requests being served.').set(traffic.calls.size);
  gauge('open_streams', 'Notification streams that are open.').set(traffic.streams.size);
  for (const { name, help, value } of replicaGauges(status))
    new Gauge({ name, help, registers: [registry] }).set(value);
  return Registry.merge([registry, processMetrics()]);
}
