import type { FieldPath, Problem } from '../util/problems.ts';

/** What the import of one plugin or tool has to tell the user. */
export class ImportNotes {
  readonly warnings: Problem[] = [];
  /** Why it cannot be imported. */
  readonly refusals: Problem[] = [];

  warn(path: FieldPath, message: string): void {
    this.warnings.push({ path, message });
  }

  refuse(path: FieldPath, message: string): void {
    this.refusals.push({ path, message });
  }
}
