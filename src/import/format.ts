import type { Environment } from '../api/fields/pipeline-settings.ts';
import type { FieldPath } from '../util/problems.ts';
import type { Dialect } from '../manifests/yaml/dialects.ts';
import type { Notice } from '../manifests/objects.ts';
import type { NeededSecret } from './secrets.ts';

export interface Source {
  text: string;
  /** The file's first document. Undefined if it has none, or is not valid YAML or JSON as it stands. */
  document: unknown;
  documentCount: number;
  /** The line of a field of `document`. */
  lineOf(path: FieldPath): number;
}

export interface ImportOptions {
  /** The Gateway that the resources are for. */
  gateway: string;
  env: Environment;
  /** Makes each `isolated_venv` entry a workload of this image. */
  pythonImage?: string;
}

export type Remark = Omit<Notice, 'file'>;

export interface Imported {
  /** What to print. It holds no credential. */
  documents: object[];
  /** An error means that something in force in the source is missing from `documents`. */
  remarks: Remark[];
  secrets: NeededSecret[];
}

/** A kind of file that `hookgate import` reads. */
export interface Format {
  /** Completes "It reads ...". */
  description: string;
  /** How its own product reads YAML. Default: as YAML 1.2. */
  dialect?: Dialect;
  recognises(source: Source): boolean;
  convert(source: Source, options: ImportOptions): Imported;
}
