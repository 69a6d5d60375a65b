import { z } from 'zod';
import { booleanText, readVariable } from '../api/fields/pipeline-settings.ts';
import { PluginManager, type ManagerOptions } from './plugin-manager.ts';

let shared: PluginManager | undefined;

/**
 * The process's one manager, for the file in `PLUGINS_CONFIG_FILE`. As in CPEX there is none unless
 * `PLUGINS_ENABLED` is true, and it must still be initialized. Only the options of the call that makes it count.
 */
export function getPluginManager(options: ManagerOptions = {}): PluginManager | undefined {
  const { env = process.env } = options;
  if (shared === undefined && readVariable(env, 'PLUGINS_ENABLED', booleanText)) {
    const file = readVariable(env, 'PLUGINS_CONFIG_FILE', z.string()) ?? 'plugins/config.yaml';
    shared = new PluginManager(file, options);
  }
  return shared;
}
