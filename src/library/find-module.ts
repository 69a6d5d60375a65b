import { realpathSync, statSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isPluginDefinition, type PluginDefinition } from '../sdk/define-plugin.ts';

export interface ModulePlaces {
  pluginDirs: readonly string[];
  /** What relative paths start from: the config file's folder, and the working folder. */
  bases: readonly string[];
}

const ENDINGS = ['.ts', '.js', '.mts', '.mjs', '/index.ts', '/index.js'];

/**
 * Imports the plugin that a `kind` names: `file.ts`, `file.ts#export`, or CPEX's dotted `folder.file.Export`.
 * The file must lie under one of the plugin folders, so a config cannot run code from anywhere else.
 */
export async function importPlugin(
  kind: string,
  { pluginDirs, bases }: ModulePlaces,
): Promise<PluginDefinition> {
  const folders = bases.flatMap((base) => pluginDirs.flatMap((dir) => realPath(resolve(base, dir)) ?? []));
  const isPluginFile = (file: string): boolean =>
    folders.some((folder) => file.startsWith(folder + sep)) && statSync(file).isFile();

  for (const { path, exported } of readingsOf(kind)) {
    const file = [...folders, ...bases]
      .flatMap((start) => realPath(resolve(start, path)) ?? [])
      .find(isPluginFile);
    if (file !== undefined) return pluginExportedBy(file, exported);
  }
  throw new Error(
    `The kind "${kind}" is neither a built-in nor a TypeScript or JavaScript module under plugin_dirs. ` +
      'Run a Python plugin with kind: external or isolated_venv.',
  );
}

export async function pluginExportedBy(file: string, exported: string): Promise<PluginDefinition> {
  const exports = (await import(pathToFileURL(file).href)) as Record<string, unknown>;
  const definition = exports[exported];
  if (isPluginDefinition(definition)) return definition;
  throw new Error(`${file} has no plugin as its "${exported}" export. Export the result of definePlugin.`);
}

function readingsOf(kind: string): { path: string; exported: string }[] {
  const [name = '', exported = 'default'] = kind.split('#');
  if (/\.m?[jt]s$/.test(name)) return [{ path: name, exported }];

  const parts = name.includes('/') ? [name] : name.split('.');
  const whole = ENDINGS.map((ending) => ({ path: parts.join('/') + ending, exported }));
  const last = parts.pop() ?? '';
  if (parts.length === 0) return whole;
  return [...ENDINGS.map((ending) => ({ path: parts.join('/') + ending, exported: last })), ...whole];
}

function realPath(path: string): string | undefined {
  try {
    return realpathSync(path);
  } catch {
    return undefined;
  }
}
