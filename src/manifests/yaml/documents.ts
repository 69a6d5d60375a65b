import { LineCounter, parseAllDocuments, type Document } from 'yaml';
import type { FieldPath } from '../../util/problems.ts';
import { parseOptions, type Dialect } from './dialects.ts';
import type { Ambiguity } from './ambiguities.ts';
import { Expansion } from './expansion.ts';
import { offsetOf } from './offset.ts';
import { refuseIfTooDense } from './syntax.ts';

export interface YamlDocument {
  value: unknown;
  ambiguities: Ambiguity[];
  /** The line of a field, or of the nearest field above it that is there. */
  lineOf(path: FieldPath): number;
}

/**
 * Parses YAML or JSON into its documents, leaving out the empty ones. Throws a `FileError`. `prepare` may change
 * a document's scalars before they are read.
 */
export function parseDocuments(
  text: string,
  dialect: Dialect = 'yaml-1.2',
  prepare?: (document: Document) => void,
): YamlDocument[] {
  refuseIfTooDense(text);
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => Math.max(lineCounter.linePos(offset).line, 1);
  const expansion = new Expansion(text, lineAt);

  const documents = parseAllDocuments(text, { ...parseOptions(dialect), lineCounter }).map(
    (document): YamlDocument => {
      if (document.errors.length === 0) prepare?.(document);
      return { ...expansion.expand(document), lineOf: (path) => lineAt(offsetOf(document, path)) };
    },
  );
  return documents.filter(({ value }) => value !== null);
}
