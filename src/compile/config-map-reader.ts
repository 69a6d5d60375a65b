import { configMapRef } from '../api/fields/common.ts';
import type { FieldPath } from '../util/problems.ts';
import type { ResourceName } from '../api/resource.ts';
import type { Findings } from './findings.ts';
import type { SecretLookup } from './secret-reader.ts';
import { referencesIn } from './secret-refs.ts';

/** File names and their text. */
export type Files = Readonly<Record<string, string>>;

/** A ConfigMap is reserved if the operator made it. */
export type ConfigMapLookup = SecretLookup;

/** The names of the ConfigMaps that a spec references. The spec need not be valid. */
export function configMapNames(spec: unknown): string[] {
  return referencesIn(spec, 'configMapRef', configMapRef).map(({ ref }) => ref.name);
}

interface ReaderOptions {
  resource: ResourceName;
  input: { configMaps?: ConfigMapLookup; secretsMayBeAbsent?: boolean };
  findings: Findings;
  /** What a last good version kept. */
  saved?: Readonly<Record<string, string>> | undefined;
}

/** Reads the ConfigMaps of one resource, and reports each reference that leads nowhere. */
export class ConfigMapReader {
  /** What is to be stored with this version, by the ConfigMap's name. */
  readonly kept: Record<string, string> = {};
  readonly #options: ReaderOptions;

  constructor(options: ReaderOptions) {
    this.#options = options;
  }

  /** The files as they are now. */
  read({ name }: { name: string }, path: FieldPath): Files | undefined {
    const { resource, input, findings } = this.#options;
    const found = input.configMaps?.(resource.namespace, name);
    if (found === undefined) {
      const message = `There is no ConfigMap "${name}" in namespace ${resource.namespace}. Create it.`;
      if (input.secretsMayBeAbsent) findings.warning(path, message);
      else findings.missing(path, message, 'ConfigMapNotFound');
      return undefined;
    }
    if (!found.reserved) return Object.fromEntries(found.data);
    findings.error(path, `ConfigMap "${name}" was made by the operator. Name one of your own.`, 'NotAllowed');
    return undefined;
  }

  /** What `pack` makes of the files. A last good version keeps its stored result, even if the files have changed. */
  readAndKeep(
    ref: { name: string },
    path: FieldPath,
    pack: (files: Files) => string | undefined,
  ): string | undefined {
    return this.keep(ref.name, () => {
      const files = this.read(ref, path);
      return files && pack(files);
    });
  }

  /** What `make` gives, or what it gave under this name to the last good version. */
  keep(name: string, make: () => string | undefined): string | undefined {
    const { saved = {} } = this.#options;
    const kept = Object.hasOwn(saved, name) ? saved[name] : make();
    if (kept !== undefined) this.kept[name] = kept;
    return kept;
  }
}
