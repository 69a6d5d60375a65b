import type { GatewayConfig, PluginEntry } from '../../api/config.ts';
import { narrowManifest } from '../../manifests/narrowing/module.ts';
import { canonicalJson } from '../../util/json.ts';
import type { Leases, Reusable } from '../../util/reusable.ts';
import { describeFailure } from '../describe-failure.ts';
import { firstUnmet, loadOrder, serves, type Dependent } from './dependencies.ts';
import type { Module, ModuleEntry } from './module.ts';

/** A module was not loaded because one that it requires is missing. That is no reason to reject this version of it. */
export class RequirementUnmet extends Error {}

/** What became of the modules of one config. It fills as they load, so that each can call those before it. */
export class LoadedModules {
  /** What runs: an earlier version, where the newest failed to load. */
  readonly modules = new Map<string, Module>();
  /** Why the newest version is not running. */
  readonly failures = new Map<string, Error>();
  /** In the order of loading. */
  readonly waves: { names: string[]; leases: Leases }[] = [];
}

export interface LoadSources {
  /** Its version of a module goes on where the new one cannot be loaded. */
  previous: LoadedModules | undefined;
  reusable: Reusable;
  /** Modules are kept only while this stays the same. */
  generation: number;
  load(entry: ModuleEntry): Promise<Module>;
}

type Wanted = Dependent & { entry: ModuleEntry };

function isRunnable(entry: PluginEntry): entry is ModuleEntry {
  return entry.runtime.type === 'module';
}

/** Those that are switched on, for everyone or by some tenant. */
export function wantedModules({ plugins, tenants }: GatewayConfig): ModuleEntry[] {
  const switchedOn = new Set(
    tenants
      .flatMap(({ overrides }) => overrides)
      .filter(({ placement }) => placement.mode !== undefined && placement.mode !== 'disabled')
      .map(({ plugin }) => plugin),
  );
  return plugins
    .filter(isRunnable)
    .filter(({ name, placement }) => placement.mode !== 'disabled' || switchedOn.has(name));
}

/** All that a module is built from. */
function settingsOf({ id, tenant, placement, shadow, runtime, secret }: ModuleEntry): unknown {
  return [id, tenant, placement.hooks, shadow !== undefined, runtime, secret.values];
}

function stop(module: Module): Promise<void> {
  return module.stop();
}

/** An earlier version may not go on with a right that the newer one lacks, nor with a grant that has changed. */
function mayStandIn({ tenant, manifest: older }: Module, entry: ModuleEntry): boolean {
  const { manifest: newer } = entry.runtime;
  if (tenant !== entry.tenant) return false;
  if (older.executionMode === 'trusted' && newer.executionMode !== 'trusted') return false;

  const narrowed = narrowManifest(older, newer);
  const remaining = {
    ...narrowed,
    grant: newer.grant,
    editedPermissions: newer.editedPermissions ?? narrowed.editedPermissions,
    editedActions: newer.editedActions ?? narrowed.editedActions,
  };
  return canonicalJson(remaining) === canonicalJson(older);
}

/** Loads wave by wave, and each wave at once. A failure affects only the modules that require the failed one. */
export async function loadInWaves(
  entries: ModuleEntry[],
  loaded: LoadedModules,
  sources: LoadSources,
): Promise<void> {
  const { modules, failures } = loaded;
  const wanted = new Map(
    entries.map((entry): [string, Wanted] => {
      const { version, requires } = entry.runtime.manifest;
      return [entry.name, { name: entry.name, tenant: entry.tenant, version, requires, entry }];
    }),
  );
  const { waves, unmet } = loadOrder([...wanted.values()], () => undefined);

  function findLive(name: string): Module | undefined {
    const found = modules.get(name);
    return found?.entry.shadow === undefined ? found : undefined;
  }

  async function newest(module: Wanted, leases: Leases): Promise<Module> {
    const whyAbsent = (name: string): string | undefined => {
      const required = wanted.get(name);
      if (required === undefined || !serves(required, module.tenant)) return undefined;
      if (required.entry.shadow !== undefined) return 'it is a shadow, and serves no other module.';
      // What its code threw is for its own owner to read.
      return 'its own status says why.';
    };
    const problem = unmet.get(module.name) ?? firstUnmet(module, findLive, whyAbsent);
    if (problem !== undefined) throw new RequirementUnmet(problem.message);
    const settings = [sources.generation, settingsOf(module.entry)];
    return leases.take('module', settings, () => sources.load(module.entry), stop);
  }

  async function loadOne(module: Wanted, leases: Leases): Promise<void> {
    const earlier = sources.previous?.modules.get(module.name);
    const chosen = await newest(module, leases).catch((error: unknown) => {
      const shown =
        error instanceof RequirementUnmet ? error : new Error(describeFailure(error, module.entry));
      failures.set(module.name, shown);
      if (earlier === undefined || !mayStandIn(earlier, module.entry)) return undefined;
      leases.keep(earlier);
      return earlier;
    });
    if (chosen !== undefined) modules.set(module.name, chosen);
  }

  const placed = new Set(waves.flat());
  const stuck = [...wanted.values()].filter((module) => !placed.has(module));
  for (const wave of [...waves, stuck]) {
    const leases = sources.reusable.leases();
    await Promise.all(wave.map((module) => loadOne(module, leases)));
    const names = wave.map(({ name }) => name).filter((name) => modules.has(name));
    loaded.waves.push({ names, leases });
  }
}

/** Lets go of the modules in the reverse order, and stops each that no other revision holds. */
export async function unloadInWaves({ waves }: LoadedModules): Promise<void> {
  for (const { leases } of waves.toReversed()) await leases.release();
}
