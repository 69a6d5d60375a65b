import { formatFileProblem, readCpexFile } from '../cpex/file.ts';
import type { Environment } from '../api/fields/pipeline-settings.ts';
import { isJsonObject } from '../util/json.ts';
import { formatNotice } from '../compile/manifest-set.ts';
import { readManifestFile } from '../manifests/objects.ts';

const CPEX_CONFIG = /^plugins\s*:|^\s*\{\s*"plugins"\s*:/m;

/** The plugins that have a server of their own, in a file of manifests or a CPEX config. */
export function serverNamesIn(file: string, bytes: Uint8Array, env: Environment): string[] {
  const { objects, notices } = readManifestFile(file, bytes, 'default');
  const text = Buffer.from(bytes).toString();
  if (objects.length === 0 && CPEX_CONFIG.test(text)) return externalEntries(file, text, env);
  if (notices.length > 0) throw new Error(notices.map(formatNotice).join('\n'));

  return objects.flatMap((object) => {
    const spec = object.kind === 'Plugin' && isJsonObject(object.spec) ? object.spec : {};
    return 'external' in spec || 'workload' in spec ? [object.name] : [];
  });
}

function externalEntries(file: string, text: string, env: Environment): string[] {
  const read = readCpexFile(text, env);
  if (!read.ok) throw new Error(read.problems.map((problem) => formatFileProblem(file, problem)).join('\n'));
  return (read.config.plugins ?? []).filter(({ kind }) => kind === 'external').map(({ name }) => name);
}
