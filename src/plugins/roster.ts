import type { GatewayConfig, OverrideEntry, PluginEntry, TenantEntry } from '../api/config.ts';
import { canonicalJson } from '../util/json.ts';
import type { LoadFailure } from '../api/replica-status.ts';
import type { ChainLinks } from '../pipeline/chain-index.ts';
import { overlay, type Link, type OpenPlacement } from '../pipeline/link.ts';
import { builtinNamed } from './builtins/catalog.ts';
import { describeFailure } from './describe-failure.ts';
import type { Instances } from './instances.ts';
import { linkOf, type Member } from './member.ts';
import { isModule, RequirementUnmet } from './modules/loading.ts';
import { Running } from './running.ts';

export interface Seat extends Member {
  /** What it was built from: an earlier version, if the newest failed to build. */
  entry: PluginEntry;
}

/** Which plugin runs where in one revision, once it is known what could be built. */
export interface Roster {
  plugins: Map<string, Seat>;
  standby: Seat[];
  /** By tenant id, then by plugin name. */
  overrides: Map<string, Map<string, Member>>;
  versions: string[];
  failures: LoadFailure[];
  /** Plugins that failed to build, and have no earlier version running. */
  unbuilt: string[];
}

interface Sources {
  config: GatewayConfig;
  instances: Instances;
  previous: Roster | undefined;
  /** False switches every plugin off. */
  enabled: boolean;
}

export async function buildRoster(sources: Sources): Promise<Roster> {
  const { config } = sources;
  const roster: Roster = {
    plugins: new Map(),
    standby: [],
    overrides: new Map(),
    versions: [],
    failures: [],
    unbuilt: [],
  };
  const seats = await Promise.all(config.plugins.map((entry) => seatOrFallback(entry, sources)));
  for (const { entry, seat, failure } of seats) {
    const isReal = seat !== undefined && seat.running.options.fault === undefined;
    if (seat !== undefined) roster.plugins.set(entry.name, seat);
    if (isReal) roster.versions.push(seat.entry.version);
    else if (entry.shadow === undefined) roster.unbuilt.push(entry.name);
    if (failure !== undefined) roster.failures.push({ version: entry.version, message: failure });
  }

  for (const entry of config.standby) {
    try {
      roster.standby.push(await seatOf(entry, sources));
    } catch (error) {
      roster.failures.push({ version: entry.version, message: describeFailure(error, entry) });
    }
  }

  const tenants = await Promise.all(config.tenants.map((tenant) => overridesOf(tenant, roster, sources)));
  for (const { tenant, members, failures } of tenants) {
    if (members.size > 0) roster.overrides.set(tenant.name, members);
    if (failures.length === 0) roster.versions.push(tenant.version);
    else roster.failures.push({ version: tenant.version, message: failures.join(' ') });
  }
  return roster;
}

async function seatOf(entry: PluginEntry, { instances, enabled, previous }: Sources): Promise<Seat> {
  const placement: OpenPlacement = enabled ? entry.placement : { ...entry.placement, mode: 'disabled' };
  const running = placement.mode === 'disabled' ? unloaded(entry) : await instances.obtain(entry);

  // A new certificate makes a new connection to the same server, whose entry is no less known for that.
  const earlier = previous?.plugins.get(entry.name);
  const isSameServer = canonicalJson(earlier?.entry.runtime ?? null) === canonicalJson(entry.runtime);
  if (running.remote !== undefined && isSameServer) running.entry ??= earlier?.running.entry;
  return seated(entry, placement, running);
}

function seated(entry: PluginEntry, placement: OpenPlacement, running: Running): Seat {
  const { name, tenant, chainOnly, shadow } = entry;
  return { entry, name, tenant, chainOnly, shadow, placement, running };
}

async function seatOrFallback(
  entry: PluginEntry,
  sources: Sources,
): Promise<{ entry: PluginEntry; seat?: Seat; failure?: string }> {
  try {
    return { entry, seat: await seatOf(entry, sources) };
  } catch (error) {
    const failure = describeFailure(error, entry);
    const substitute = seated(entry, entry.placement, standIn(entry, failure));
    const mustStandIn = sources.previous === undefined || entry.runtime.type === 'unavailable';
    const kept = mustStandIn
      ? substitute
      : fallback(sources.previous?.plugins.get(entry.name), substitute, sources);
    return { entry, seat: kept, failure: error instanceof RequirementUnmet ? undefined : failure };
  }
}

/** What ran before goes on running. What did not is left out, so that a bad addition causes no outage. */
function fallback<Kept extends Member>(
  earlier: Kept | undefined,
  substitute: Kept,
  { instances }: Sources,
): Kept | undefined {
  if (earlier === undefined) return undefined;
  if (earlier.running.options.fault !== undefined || earlier.running.isStopped) return substitute;
  instances.keep(earlier.running);
  return earlier;
}

async function overridesOf(
  tenant: TenantEntry,
  roster: Roster,
  sources: Sources,
): Promise<{ tenant: TenantEntry; members: Map<string, Member>; failures: string[] }> {
  const { previous } = sources;
  const members = new Map<string, Member>();
  const failures: string[] = [];
  for (const override of sources.enabled ? tenant.overrides : []) {
    const base = roster.plugins.get(override.plugin);
    if (base === undefined) continue;
    const placement = overlay(base.placement, override.placement);
    const member = (running: Running): Member => ({ ...base, placement, running, overridden: true });
    try {
      members.set(base.name, member(await overrideInstance(base, override, placement, sources)));
    } catch (error) {
      const failure = `Its override of ${base.name} failed to load. ${describeFailure(error, base.entry)}`;
      const substitute = member(standIn(base.entry, failure));
      const earlier = previous?.overrides.get(tenant.name)?.get(base.name);
      const kept = previous === undefined ? substitute : fallback(earlier, substitute, sources);
      if (kept !== undefined) members.set(base.name, kept);
      failures.push(failure);
    }
  }
  return { tenant, members, failures };
}

async function overrideInstance(
  base: Seat,
  { config }: OverrideEntry,
  placement: OpenPlacement,
  { instances }: Sources,
): Promise<Running> {
  if (placement.mode === 'disabled' || base.running.options.fault !== undefined) return base.running;
  if (config === undefined && base.placement.mode !== 'disabled') return base.running;
  return instances.obtain(base.entry, config);
}

function builtinOf({ runtime }: PluginEntry): ReturnType<typeof builtinNamed> {
  return runtime.type === 'builtin' ? builtinNamed(runtime.builtin) : undefined;
}

function unloaded(entry: PluginEntry): Running {
  const builtin = builtinOf(entry);
  return new Running({ handlers: {} }, { builtin: builtin?.name, defaultHooks: builtin?.hooks });
}

function standIn(entry: PluginEntry, failure: string): Running {
  const builtin = builtinOf(entry);
  // A module runs only on the hooks that its Plugin lists, so one with actions alone holds up no other call.
  return Running.standIn(failure, isModule(entry) ? [] : builtin?.hooks, builtin?.name);
}

export function linksOf(
  { plugins, overrides }: Roster,
  toLink: (member: Member) => Link = linkOf,
): ChainLinks {
  const byName = (members: Map<string, Member>): Map<string, Link> =>
    new Map(members.values().map((member) => [member.name, toLink(member)]));
  return {
    links: [...plugins.values()].map((seat) => toLink(seat)),
    overrides: new Map(overrides.entries().map(([tenantId, members]) => [tenantId, byName(members)])),
  };
}
