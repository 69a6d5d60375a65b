import type { PluginInstance } from '../pipeline/plugin.ts';
import { parseOrExplain } from '../plugins/start.ts';
import type { PluginDefinition, PluginHost } from './define-plugin.ts';

/** Checks the config by the plugin's own schema, and builds the plugin. */
export async function createInstance(
  definition: PluginDefinition,
  written: unknown,
  host: PluginHost,
): Promise<PluginInstance> {
  const config = definition.config ? parseOrExplain(definition.config, written, ['config']) : written;
  return definition.create(config, host);
}
