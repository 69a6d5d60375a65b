import type { Logger } from 'pino';
import { handlerOf } from '../pipeline/link.ts';
import { asPluginError } from '../pipeline/plugin-error.ts';
import type { PluginInstance } from '../pipeline/plugin.ts';
import { parseOrExplain, suggest } from '../util/problems.ts';
import type { PluginDefinition, PluginHost } from './define-plugin.ts';

/** Checks the config by the plugin's own schema, and builds the plugin. It must handle each of `hooks`. */
export async function createInstance(
  definition: PluginDefinition,
  written: unknown,
  host: PluginHost,
  hooks: readonly string[] = [],
): Promise<PluginInstance> {
  const config = definition.config ? parseOrExplain(definition.config, written, ['config']) : written;
  const instance = await definition.create(config, host);
  const unhandled = hooks.find((hook) => handlerOf(instance, hook) === undefined);
  if (unhandled === undefined) return instance;
  await instance.shutdown?.();
  throw noHandler(unhandled, Object.keys(instance.handlers));
}

export function noHandler(hook: string, handled: readonly string[]): Error {
  return new Error(`It has no handler for the hook "${hook}". ${suggest(hook, handled)}`);
}

export async function shutDown(instance: PluginInstance, logger: Logger): Promise<void> {
  try {
    await instance.shutdown?.();
  } catch (error) {
    logger.warn(`The plugin failed to shut down. ${asPluginError(error).message}`);
  }
}
