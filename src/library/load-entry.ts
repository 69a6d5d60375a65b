import { customHooksOf, placementOf, unknownKeys, type CpexEntry } from '../cpex/config.ts';
import { externalOf } from '../cpex/external.ts';
import { external } from '../api/fields/external.ts';
import { formatPath, parseOrExplain, suggest } from '../util/problems.ts';
import type { OpenPlacement } from '../pipeline/link.ts';
import { builtinOfKind } from '../plugins/builtins/catalog.ts';
import type { Builtin } from '../plugins/builtins/define.ts';
import { readAsUpstreamDoes } from '../plugins/builtins/upstream-config.ts';
import { RunningPlugin } from '../plugins/running-plugin.ts';
import { poolOf, startBuiltin, startExternal, type Host } from '../plugins/start.ts';
import type { PluginDefinition } from '../sdk/define-plugin.ts';
import { createInstance, noHandler } from '../sdk/create-instance.ts';
import { importPlugin, type ModulePlaces } from './find-module.ts';

export interface LibraryHost extends Host, ModulePlaces {
  salt: string;
  definitions: readonly PluginDefinition[];
}

/** Unlike a Plugin resource, an entry may be for custom hooks. */
export function openPlacementOf(entry: CpexEntry): OpenPlacement {
  const timeoutSeconds = externalOf(entry)?.timeoutSeconds;
  return { timeoutSeconds, ...placementOf(entry), hooks: entry.hooks?.length ? entry.hooks : undefined };
}

/** Builds what an entry's `kind` names. It rejects with the reason if that cannot be done. */
export async function startEntry(entry: CpexEntry, host: LibraryHost): Promise<RunningPlugin> {
  const logger = host.logger.child({ plugin: entry.name });
  for (const { key, valid } of unknownKeys(entry))
    logger.warn(`Ignored the key "${key}". ${suggest(key, valid)}`);

  const own = { ...host, logger };
  const definition = host.definitions.find(({ name }) => name === entry.kind);
  if (definition !== undefined) return fromDefinition(definition, entry, own);
  const builtin = builtinOfKind(entry.kind);
  if (builtin !== undefined) return fromBuiltin(builtin, entry, own);
  return (await fromServer(entry, own)) ?? fromDefinition(await importPlugin(entry.kind, host), entry, own);
}

async function fromDefinition(
  definition: PluginDefinition,
  { name, config, hooks }: CpexEntry,
  { logger }: LibraryHost,
): Promise<RunningPlugin> {
  const instance = await createInstance(definition, config ?? {}, { name, logger }, hooks ?? []);
  return new RunningPlugin(instance, { isolated: true });
}

/** CPEX ignores keys and hooks that a plugin does not know, so here they only get a warning. */
function fromBuiltin(
  builtin: Builtin,
  entry: CpexEntry,
  { logger, salt }: LibraryHost,
): Promise<RunningPlugin> {
  const [custom] = customHooksOf(entry);
  if (custom !== undefined) throw noHandler(custom, builtin.hooks);
  for (const hook of placementOf(entry).hooks ?? []) {
    if (!builtin.hooks.includes(hook))
      logger.warn(`Ignored the hook ${hook}: ${builtin.name} has no handler for it.`);
  }

  const config = structuredClone(entry.config ?? {});
  for (const { path, message } of readAsUpstreamDoes(builtin, config)) {
    logger.warn(`Ignored ${formatPath(['config', ...path])}. ${message}`);
  }
  return startBuiltin(builtin, config, { name: entry.name, logger, salt, trusted: true });
}

async function fromServer(entry: CpexEntry, host: LibraryHost): Promise<RunningPlugin | undefined> {
  const reach = externalOf(entry, host.pluginDirs);
  if (reach === undefined) return undefined;
  if (entry.kind === 'external' && Object.keys(entry.config ?? {}).length > 0) {
    throw new Error("An external plugin's config belongs on its server. Move it there.");
  }
  return startExternal({
    external: { ...parseOrExplain(external, reach.external, ['external']), pluginName: entry.name },
    tlsFiles: reach.tls,
    writtenHooks: placementOf(entry).hooks,
    mayReachLoopback: true,
    pool: poolOf(host.settings),
    env: host.env,
    logger: host.logger,
  });
}
