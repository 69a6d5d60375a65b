import {
  isModule,
  type GatewayConfig,
  type OverrideEntry,
  type PluginEntry,
  type TenantEntry,
} from '../api/config.ts';
import type { LoadFailure } from '../api/replica-status.ts';
import type { ChainLinks } from '../pipeline/chain-index.ts';
import { overlay, type Link, type OpenPlacement } from '../pipeline/link.ts';
import { canonicalJson } from '../util/json.ts';
import { builtinOf } from './builtins/catalog.ts';
import { describeFailure } from './describe-failure.ts';
import type { PluginInstances } from './instances.ts';
import { RequirementUnmet } from './modules/loading.ts';
import { linkOf, type PlacedPlugin } from './placed-plugin.ts';
import { RunningPlugin } from './running-plugin.ts';

export interface ChainEntry extends PlacedPlugin {
  /** What it was built from: an earlier version, if the newest failed to build. */
  entry: PluginEntry;
}

/** Which plugin runs where in one revision, once it is known what could be built. */
export interface PluginTable {
  plugins: Map<string, ChainEntry>;
  standby: ChainEntry[];
  /** By tenant id, then by plugin name. */
  overrides: Map<string, Map<string, PlacedPlugin>>;
  versions: string[];
  failures: LoadFailure[];
  /** Plugins that failed to build, and have no earlier version running. */
  unbuilt: string[];
}

interface TableInputs {
  config: GatewayConfig;
  instances: PluginInstances;
  previous: PluginTable | undefined;
  /** False switches every plugin off. */
  enabled: boolean;
}

export async function buildPluginTable(inputs: TableInputs): Promise<PluginTable> {
  const { config } = inputs;
  const table: PluginTable = {
    plugins: new Map(),
    standby: [],
    overrides: new Map(),
    versions: [],
    failures: [],
    unbuilt: [],
  };
  const built = await Promise.all(config.plugins.map((entry) => buildOrFallBack(entry, inputs)));
  for (const { entry, chainEntry, failure } of built) {
    const isBuilt = chainEntry !== undefined && chainEntry.running.options.fault === undefined;
    if (chainEntry !== undefined) table.plugins.set(entry.name, chainEntry);
    if (isBuilt) table.versions.push(chainEntry.entry.version);
    else if (entry.shadow === undefined) table.unbuilt.push(entry.name);
    if (failure !== undefined) table.failures.push({ version: entry.version, message: failure });
  }

  for (const entry of config.standby) {
    try {
      table.standby.push(await buildEntry(entry, inputs));
    } catch (error) {
      table.failures.push({ version: entry.version, message: describeFailure(error, entry) });
    }
  }

  const tenants = await Promise.all(config.tenants.map((tenant) => overridesOf(tenant, table, inputs)));
  for (const { tenant, members, failures } of tenants) {
    if (members.size > 0) table.overrides.set(tenant.name, members);
    if (failures.length === 0) table.versions.push(tenant.version);
    else table.failures.push({ version: tenant.version, message: failures.join(' ') });
  }
  return table;
}

async function buildEntry(
  entry: PluginEntry,
  { instances, enabled, previous }: TableInputs,
): Promise<ChainEntry> {
  const placement: OpenPlacement = enabled ? entry.placement : { ...entry.placement, mode: 'disabled' };
  const running = placement.mode === 'disabled' ? unloaded(entry) : await instances.obtain(entry);

  // A new certificate means a new connection to the same server, so the server's entry is carried over.
  const earlier = previous?.plugins.get(entry.name);
  const isSameServer = canonicalJson(earlier?.entry.runtime ?? null) === canonicalJson(entry.runtime);
  if (running.remote !== undefined && isSameServer) running.entry ??= earlier?.running.entry;
  return chainEntryOf(entry, placement, running);
}

function chainEntryOf(entry: PluginEntry, placement: OpenPlacement, running: RunningPlugin): ChainEntry {
  const { name, tenant, chainOnly, shadow } = entry;
  return { entry, name, tenant, chainOnly, shadow, placement, running };
}

async function buildOrFallBack(
  entry: PluginEntry,
  inputs: TableInputs,
): Promise<{ entry: PluginEntry; chainEntry?: ChainEntry; failure?: string }> {
  try {
    return { entry, chainEntry: await buildEntry(entry, inputs) };
  } catch (error) {
    const failure = describeFailure(error, entry);
    const substitute = chainEntryOf(entry, entry.placement, standIn(entry, failure));
    const mustStandIn = inputs.previous === undefined || entry.runtime.type === 'unavailable';
    const kept = mustStandIn
      ? substitute
      : fallback(inputs.previous?.plugins.get(entry.name), substitute, inputs);
    return { entry, chainEntry: kept, failure: error instanceof RequirementUnmet ? undefined : failure };
  }
}

/** For a plugin that failed to build: its earlier version goes on. A new one is left out, so it causes no outage. */
function fallback<Kept extends PlacedPlugin>(
  earlier: Kept | undefined,
  substitute: Kept,
  { instances }: TableInputs,
): Kept | undefined {
  if (earlier === undefined) return undefined;
  if (earlier.running.options.fault !== undefined) return substitute;
  instances.keep(earlier.running);
  return earlier;
}

async function overridesOf(
  tenant: TenantEntry,
  table: PluginTable,
  inputs: TableInputs,
): Promise<{ tenant: TenantEntry; members: Map<string, PlacedPlugin>; failures: string[] }> {
  const { previous } = inputs;
  const members = new Map<string, PlacedPlugin>();
  const failures: string[] = [];
  for (const override of inputs.enabled ? tenant.overrides : []) {
    const base = table.plugins.get(override.plugin);
    if (base === undefined) continue;
    const placement = overlay(base.placement, override.placement);
    const member = (running: RunningPlugin): PlacedPlugin => ({
      ...base,
      placement,
      running,
      overridden: true,
    });
    try {
      members.set(base.name, member(await overrideInstance(base, override, placement, inputs)));
    } catch (error) {
      const failure = `Its override of ${base.name} failed to load. ${describeFailure(error, base.entry)}`;
      const substitute = member(standIn(base.entry, failure));
      const earlier = previous?.overrides.get(tenant.name)?.get(base.name);
      const kept = previous === undefined ? substitute : fallback(earlier, substitute, inputs);
      if (kept !== undefined) members.set(base.name, kept);
      failures.push(failure);
    }
  }
  return { tenant, members, failures };
}

async function overrideInstance(
  base: ChainEntry,
  { config }: OverrideEntry,
  placement: OpenPlacement,
  { instances }: TableInputs,
): Promise<RunningPlugin> {
  if (placement.mode === 'disabled' || base.running.options.fault !== undefined) return base.running;
  if (config === undefined && base.placement.mode !== 'disabled') return base.running;
  return instances.obtain(base.entry, config);
}

function unloaded(entry: PluginEntry): RunningPlugin {
  const builtin = builtinOf(entry);
  return new RunningPlugin({ handlers: {} }, { builtin: builtin?.name, defaultHooks: builtin?.hooks });
}

function standIn(entry: PluginEntry, failure: string): RunningPlugin {
  const builtin = builtinOf(entry);
  // A module runs only on the hooks that its Plugin lists, so one with actions alone holds up no other call.
  return RunningPlugin.standIn(failure, isModule(entry) ? [] : builtin?.hooks, builtin?.name);
}

export function linksOf(
  { plugins, overrides }: PluginTable,
  toLink: (member: PlacedPlugin) => Link = linkOf,
): ChainLinks {
  const byName = (members: Map<string, PlacedPlugin>): Map<string, Link> =>
    new Map(members.values().map((member) => [member.name, toLink(member)]));
  return {
    links: [...plugins.values()].map((chainEntry) => toLink(chainEntry)),
    overrides: new Map(overrides.entries().map(([tenantId, members]) => [tenantId, byName(members)])),
  };
}
