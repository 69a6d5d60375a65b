import type { GatewayConfig, PluginEntry } from '../../api/config.ts';
import { narrowManifest } from '../../manifests/narrowing/module.ts';
import { canonicalJson } from '../../util/json.ts';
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
  readonly waves: Module[][] = [];
}

export interface LoadSources {
  previous: LoadedModules | undefined;
  load(entry: ModuleEntry): Promise<Module>;
}

type Wanted = Dependent & { entry: ModuleEntry };

export function isModule({ runtime }: PluginEntry): boolean {
  return runtime.type === 'module' || (runtime.type === 'unavailable' && runtime.isModule === true);
}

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
function keyOf({ id, tenant, placement, shadow, runtime, secret }: ModuleEntry): string {
  return canonicalJson([id, tenant, placement.hooks, shadow !== undefined, runtime, secret.values]);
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

  async function newest(module: Wanted, earlier: Module | undefined): Promise<Module> {
    const whyAbsent = (name: string): string | undefined => {
      const required = wanted.get(name);
      if (required === undefined || !serves(required, module.tenant)) return undefined;
      if (required.entry.shadow !== undefined) return 'it is a shadow, and serves no other module.';
      // What its code threw is for its own owner to read.
      return 'its own status says why.';
    };
    const problem = unmet.get(module.name) ?? firstUnmet(module, findLive, whyAbsent);
    if (problem !== undefined) throw new RequirementUnmet(problem.message);
    return earlier !== undefined && keyOf(earlier.entry) === keyOf(module.entry)
      ? earlier
      : sources.load(module.entry);
  }

  async function loadOne(module: Wanted): Promise<Module[]> {
    const earlier = sources.previous?.modules.get(module.name);
    const chosen = await newest(module, earlier).catch((error: unknown) => {
      const shown =
        error instanceof RequirementUnmet ? error : new Error(describeFailure(error, module.entry));
      failures.set(module.name, shown);
      return earlier !== undefined && mayStandIn(earlier, module.entry) ? earlier : undefined;
    });
    if (chosen === undefined) return [];
    chosen.users += 1;
    modules.set(module.name, chosen);
    return [chosen];
  }

  const placed = new Set(waves.flat());
  const stuck = [...wanted.values()].filter((module) => !placed.has(module));
  for (const wave of [...waves, stuck]) loaded.waves.push((await Promise.all(wave.map(loadOne))).flat());
}

/** Lets go of the modules in the reverse order, and stops each that no other revision holds. */
export async function unloadInWaves({ waves }: LoadedModules): Promise<void> {
  for (const wave of waves.toReversed()) {
    for (const module of wave) module.users -= 1;
    await Promise.all(wave.filter(({ users }) => users === 0).map((module) => module.stop()));
  }
}
