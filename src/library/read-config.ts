import { readFile } from 'node:fs/promises';
import type { Logger } from 'pino';
import { cpexConfig, type CpexConfig } from '../cpex/config.ts';
import { formatFileProblem, readCpexFile } from '../cpex/file.ts';
import { decodeText, FileError } from '../util/decode.ts';
import type { Environment } from '../api/fields/pipeline-settings.ts';
import { parseOrExplain } from '../util/problems.ts';

/** Reads the config from a path, or checks one that is given as an object. */
export async function readConfig(
  source: string | object,
  env: Environment,
  logger: Logger,
): Promise<CpexConfig> {
  const config =
    typeof source === 'string'
      ? await readConfigFile(source, env, logger)
      : parseOrExplain(cpexConfig, source, []);
  // A misspelt key would otherwise leave every call unguarded.
  if (config.plugins === undefined) {
    throw new Error('The plugin config has no "plugins" key. To run no plugin, write plugins: [].');
  }
  if ('plugin_settings' in config) {
    logger.warn('Ignored plugin_settings, as CPEX does. Use the PLUGINS_* variables or the settings option.');
  }
  const names = (config.plugins ?? []).map(({ name }) => name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw new Error(`Two plugins are named "${repeated}". Give each its own name.`);
  return config;
}

async function readConfigFile(path: string, env: Environment, logger: Logger): Promise<CpexConfig> {
  const file = readCpexFile(await readText(path), env);
  if (!file.ok) throw new Error(file.problems.map((problem) => formatFileProblem(path, problem)).join('\n'));

  for (const { path: field, variables } of file.templated.filter(({ isUnset }) => isUnset)) {
    const message = `A variable of ${variables.join(', ')} is not set, so it became empty text.`;
    logger.warn(formatFileProblem(path, { line: file.lineOf(field), path: field, message }));
  }
  return file.config;
}

async function readText(path: string): Promise<string> {
  try {
    return decodeText(await readFile(path));
  } catch (cause) {
    const message =
      cause instanceof FileError
        ? formatFileProblem(path, { line: cause.line, path: [], message: cause.message })
        : `Cannot read the plugin config ${path}. Create it, or name another file.`;
    throw new Error(message, { cause });
  }
}
