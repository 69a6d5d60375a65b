import type { FromSecret } from '../../api/fields/common.ts';
import type { Environment } from '../../api/fields/pipeline-settings.ts';
import type { CpexEntry } from '../../cpex/config.ts';
import type { TemplatedValue } from '../../cpex/file.ts';
import type { FieldPath } from '../../util/problems.ts';
import { ImportNotes } from '../notes.ts';
import {
  addSecretKey,
  holdsCredential,
  namesCredential,
  type NeededSecret,
  type SecretOrigin,
} from '../secrets.ts';

export interface EntryOptions {
  /** The resource's name. */
  name: string;
  env: Environment;
  /** Paths start at the entry, here and below. */
  templated: TemplatedValue[];
  lineOf(path: FieldPath): number;
}

/** The import of one entry: its warnings and refusals, and the values that were moved to its Secret. */
export class EntryImport extends ImportNotes {
  readonly entry: CpexEntry;
  readonly name: string;
  readonly templates: readonly TemplatedValue[];
  readonly secret: NeededSecret;

  readonly #options: EntryOptions;
  readonly #notPrinted: FieldPath[] = [];

  constructor(entry: CpexEntry, options: EntryOptions) {
    super();
    this.entry = entry;
    this.name = options.name;
    this.templates = options.templated;
    this.secret = { name: `${options.name}-secrets`, origins: new Map() };
    this.#options = options;
  }

  leaveOut(path: FieldPath, why: string): void {
    this.#notPrinted.push(path);
    this.warn(path, `Left out. ${why}`);
  }

  templateAt(path: FieldPath): TemplatedValue | undefined {
    return this.templates.find((value) => value.path.length === path.length && isWithin(value.path, path));
  }

  /** Whether a value is a credential by its form, or by the name of a variable that it came from. */
  isCredential(path: FieldPath, value: string): boolean {
    return holdsCredential(value) || (this.templateAt(path)?.variables.some(namesCredential) ?? false);
  }

  /** Returns a reference to the key of the entry's Secret that is to hold the value at `path`. */
  moveToSecret(key: string, path: FieldPath, origin: SecretOrigin): FromSecret {
    this.#notPrinted.push(path);
    return addSecretKey(this.secret, key, origin);
  }

  /** `value` is undefined when only a part of what is at `path` is wanted. */
  originOf(path: FieldPath, value: string | undefined): SecretOrigin {
    const variables = this.templateAt(path)?.variables ?? [];
    const variable = variables.find(
      (name) => /^\w+$/.test(name) && (this.#options.env[name] ?? '') === value,
    );
    if (variable !== undefined) return { variable };
    const from = variables.length > 0 ? `, which reads ${variables.join(' and ')}` : '';
    const what = value === undefined ? 'the credential' : 'the value';
    return { hint: `${what} on line ${this.#options.lineOf(path)}${from}` };
  }

  /** The values from the environment that would be printed. */
  printedTemplates(): TemplatedValue[] {
    return this.templates.filter(({ path }) => !this.#notPrinted.some((hidden) => isWithin(path, hidden)));
  }
}

function isWithin(path: FieldPath, outer: FieldPath): boolean {
  return outer.every((part, index) => path[index] === part);
}
