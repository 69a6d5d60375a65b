import { readFile } from 'node:fs/promises';
import type { Logger } from 'pino';
import { cpexConfig, type CpexConfig } from '../api/cpex-config.ts';
import { formatFileProblem, readCpexFile } from '../api/cpex-file.ts';
import type { Environment } from '../api/fields/pipeline-settings.ts';
import { parseOrExplain } from '../plugins/start.ts';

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
  const names = (config.plugins ?? []).map(({ name }) => name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw new Error(`Two plugins are named "${repeated}". Give each its own name.`);
  return config;
}

async function readConfigFile(path: string, env: Environment, logger: Logger): Promise<CpexConfig> {
  const text = await readFile(path, 'utf8').catch((cause: unknown) => {
    throw new Error(`Cannot read the plugin config ${path}. Create it, or name another file.`, { cause });
  });
  const file = readCpexFile(text, env);
  if (!file.ok) throw new Error(file.problems.map((problem) => formatFileProblem(path, problem)).join('\n'));

  for (const { path: field, variables } of file.templated.filter(({ isUnset }) => isUnset)) {
    const message = `A variable of ${variables.join(', ')} is not set, so it became empty text.`;
    logger.warn(formatFileProblem(path, { line: file.lineOf(field), path: field, message }));
  }
  return file.config;
}
