import { LineCounter, parseAllDocuments, type YAMLError } from 'yaml';
import { FileError } from '../../api/decode.ts';
import { messageOf } from '../../api/errors.ts';
import type { FieldPath } from '../../api/problems.ts';
import { offsetOf } from '../../api/yaml-offset.ts';

export interface YamlDocument {
  value: unknown;
  /** The line of a field, or of the nearest field above it that is there. */
  lineOf(path: FieldPath): number;
}

const MAX_ALIAS_EXPANSION = 10_000;

const ADVICE: Partial<Record<YAMLError['code'], string>> = {
  DUPLICATE_KEY: 'This key is already in the map. Remove one of the two.',
  TAB_AS_INDENT: 'This line is indented with a tab. YAML needs spaces.',
};

/** Parses YAML or JSON into its documents, leaving out the empty ones. Throws a `FileError`. */
export function parseDocuments(text: string): YamlDocument[] {
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const options = { lineCounter, merge: true, prettyErrors: false, logLevel: 'error' } as const;

  const documents = parseAllDocuments(text, options).map((document): YamlDocument => {
    const lineOf = (path: FieldPath): number => lineAt(offsetOf(document, path));
    const [error] = document.errors;
    if (error !== undefined) {
      throw new FileError(
        lineAt(error.pos[0]),
        ADVICE[error.code] ?? `This is not valid YAML: ${error.message}.`,
      );
    }
    try {
      const value: unknown = document.toJS({ maxAliasCount: MAX_ALIAS_EXPANSION });
      // An anchor that holds itself would send every later walk in circles.
      JSON.stringify(value);
      return { value, lineOf };
    } catch (cause) {
      const [summary] = messageOf(cause).split('\n');
      throw new FileError(
        lineOf([]),
        `The anchors and aliases of this document cannot be expanded: ${summary}.`,
      );
    }
  });
  return documents.filter(({ value }) => value !== null && value !== undefined);
}
