import { MAX_BUNDLE_BYTES, packBundle } from '../api/bundle.ts';
import type { CodeSource } from '../api/fields/module.ts';
import { jsonBytes } from '../util/json.ts';
import type { FieldPath } from '../util/problems.ts';
import type { Files } from './config-map-reader.ts';
import { BundleError, bundleOf } from './module-bundle.ts';
import type { Scope } from './scope.ts';

/** Packed code is in its Plugin's entry, which has to fit in a shard beside others. */
const MAX_PACKED_BYTES = 112 * 1024;

function kibibytes(bytes: number): string {
  return `${Math.ceil(bytes / 1024)} KiB`;
}

function folderFiles(
  folder: string,
  path: FieldPath,
  { input, resource, findings }: Scope,
): Files | undefined {
  const advice = `On a cluster, use a configMapRef: kubectl create configmap NAME --from-file=${folder}`;
  const message = `Only \`hookgate run\` reads a folder. ${advice}`;
  if (input.target === 'cluster') {
    findings.error(path, message, 'NotAllowed');
    return undefined;
  }
  if (input.target === 'either') findings.warning(path, message);

  const found = resource.folders?.get(folder) ?? 'It has not been read.';
  if (typeof found !== 'string') return found;
  findings.error(path, `The folder ${folder} cannot be used. ${found}`);
  return undefined;
}

/** The packed bundle, or no text if there is a problem. A last good version keeps the code that it had. */
export function compileCode(source: CodeSource, isTrusted: boolean, path: FieldPath, scope: Scope): string {
  const { configMapRef, folder = '.', entryPoint } = source;
  const { configMaps, findings } = scope;
  const where = [...path, configMapRef === undefined ? 'folder' : 'configMapRef'];

  function pack(files: Files): string | undefined {
    try {
      const bundle = bundleOf(files, entryPoint, isTrusted);
      const size = jsonBytes(bundle);
      const packed = size > MAX_BUNDLE_BYTES ? undefined : packBundle(bundle);
      if (packed !== undefined && packed.length <= MAX_PACKED_BYTES) return packed;
      const excess =
        packed === undefined
          ? `${kibibytes(size)}, and the limit is ${kibibytes(MAX_BUNDLE_BYTES)}`
          : `${kibibytes(packed.length)} when packed, and the limit is ${kibibytes(MAX_PACKED_BYTES)}`;
      findings.error(where, `The code takes ${excess}. Split it, or run it as a workload.`, 'TooLarge');
    } catch (error) {
      if (!(error instanceof BundleError)) throw error;
      findings.error(where, error.message);
    }
    return undefined;
  }

  const packed = configMaps.keep(`${configMapRef?.name ?? folder}:${entryPoint ?? ''}`, () => {
    const files = configMapRef ? configMaps.read(configMapRef, where) : folderFiles(folder, where, scope);
    return files && pack(files);
  });
  return packed ?? '';
}
