import type { z } from 'zod';
import type { FromSecret } from '../../api/fields/common.ts';
import { check, formatPath, type FieldPath } from '../../util/problems.ts';
import type { Imported, Remark, Source } from '../format.ts';
import { addSecretKey, type NeededSecret } from '../secrets.ts';

/** The variable that a value stands for, if it is just `${NAME}`. */
export function variableIn(value: unknown): string | undefined {
  return typeof value === 'string' ? /^\$\{(\w+)\}$/.exec(value)?.[1] : undefined;
}

/** The warnings and errors for one Xcore file, and the values that were moved to Secrets. */
export class Report {
  readonly #source: Source;
  readonly #remarks: Remark[] = [];
  readonly #secrets = new Map<string, NeededSecret>();

  constructor(source: Source) {
    this.#source = source;
    if (source.documentCount > 1) this.error([], 'Only the first document was read. Import each by itself.');
  }

  warn(path: FieldPath, message: string): void {
    this.#remarks.push({ severity: 'warning', line: this.#source.lineOf(path), path, message });
  }

  error(path: FieldPath, message: string): void {
    this.#remarks.push({ severity: 'error', line: this.#source.lineOf(path), path, message });
  }

  /** The file as the schema reads it, or undefined once its problems have been reported. */
  read<Value>(schema: z.ZodType<Value>): Value | undefined {
    const checked = check(schema, withoutNulls(this.#source.document));
    if (checked.ok) return checked.value;
    for (const { path, message } of checked.problems) this.error(path, message);
    return undefined;
  }

  /** Whether a spec made from the file is one that can be applied. */
  accepts(schema: z.ZodType, spec: object): boolean {
    const checked = check(schema, JSON.parse(JSON.stringify(spec)), ['spec']);
    for (const { path, message } of checked.ok ? [] : checked.problems) {
      this.error([], `It was not imported, as ${formatPath(path)} would be invalid. ${message}`);
    }
    return checked.ok;
  }

  /** Returns a reference to the key of a Secret that is to hold `value`, which is at `path`. */
  moveToSecret(name: string, key: string, path: FieldPath, value: unknown): FromSecret {
    const secret = this.#secrets.get(name) ?? { name, origins: new Map() };
    this.#secrets.set(name, secret);
    const variable = variableIn(value);
    const hint = value === undefined ? 'a new random key' : `the value on line ${this.#source.lineOf(path)}`;
    return addSecretKey(secret, key, variable === undefined ? { hint } : { variable });
  }

  finish(documents: object[]): Imported {
    const secrets = [...this.#secrets.values()];
    const remarks = this.#remarks.toSorted((a, b) => a.line - b.line);
    return { documents, remarks, secrets: documents.length === 0 ? [] : secrets };
  }
}

/** Xcore reads an empty block at the top as one that is not there. */
function withoutNulls(document: unknown): unknown {
  return Object.fromEntries(Object.entries(document ?? {}).filter(([, value]) => value !== null));
}
