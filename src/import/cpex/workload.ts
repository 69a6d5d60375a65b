import type { PythonPlugin } from '../../api/fields/external.ts';
import type { Placement } from '../../api/fields/hooks.ts';
import { CPEX_MCP_SERVER } from '../../cpex/plugin-server.ts';
import type { PluginSpec } from '../../api/plugin.ts';
import { namesCredential } from '../secrets.ts';
import type { EntryImport } from './entry-import.ts';
import { hasCredential } from './external.ts';

/** An `isolated_venv` entry for a cluster, where an image takes the place of its virtual environment. */
export function workloadFields(
  python: PythonPlugin,
  image: string,
  placement: Placement,
  job: EntryImport,
): Partial<PluginSpec> {
  const { className, hooks, requirementsFile } = python;
  if (hooks.length === 0) job.refuse(['hooks'], 'It has no hook that a gateway fires. List one.');

  const config = { ...python.config };
  const configFrom: NonNullable<PluginSpec['configFrom']> = [];
  for (const [key, value] of Object.entries(config)) {
    const path = ['config', key];
    if (
      typeof value === 'string' &&
      value !== '' &&
      (namesCredential(key) || job.isCredential(path, value))
    ) {
      configFrom.push({ key, ...job.moveToSecret(key, path, job.originOf(path, value)) });
      delete config[key];
    }
  }
  if (hasCredential(config)) {
    job.refuse(['config'], 'The config has a credential below its top level, which configFrom cannot fill.');
  }

  const packages = requirementsFile === undefined ? 'cpex' : `cpex and ${requirementsFile}`;
  job.warn([], `The image must have ${packages} installed, and be able to import ${className}.`);
  return {
    workload: {
      image,
      kind: className,
      pluginName: job.entry.name,
      command: ['python3', '-m', CPEX_MCP_SERVER],
    },
    ...placement,
    config,
    ...(configFrom.length > 0 && { configFrom }),
  };
}
