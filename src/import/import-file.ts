import { decodeText, FileError } from '../util/decode.ts';
import { parseDocuments, type YamlDocument } from '../manifests/yaml/documents.ts';
import { printYaml } from '../manifests/yaml/print.ts';
import { adviceOn } from '../manifests/yaml/syntax.ts';
import { cpexFormat } from './cpex/format.ts';
import type { Format, Imported, ImportOptions, Source } from './format.ts';
import { contextForgeToolsFormat } from './rest/contextforge.ts';
import { openApiFormat } from './rest/openapi.ts';
import { xcoreConfigFormat } from './xcore/gateway.ts';
import { xcorePluginFormat } from './xcore/plugin.ts';

// One entry for each format. The first to recognise a file converts it.
const FORMATS: readonly Format[] = [
  openApiFormat,
  cpexFormat,
  contextForgeToolsFormat,
  xcorePluginFormat,
  xcoreConfigFormat,
];

export function importFile(bytes: Uint8Array, options: ImportOptions): Imported {
  const text = orFileError(() => decodeText(bytes));
  if (text instanceof FileError) return failure(text);

  // A format with templates can recognise a file that is not yet valid YAML.
  const parsed = orFileError(() => parseDocuments(text));
  const source = sourceOf(text, parsed instanceof FileError ? [] : parsed);
  const format = FORMATS.find((candidate) => candidate.recognises(source));
  if (format?.dialect) return format.convert(sourceOf(text, parseDocuments(text, format.dialect)), options);
  if (format !== undefined) return format.convert(source, options);
  if (parsed instanceof FileError) return failure(parsed);

  const advice = typeof source.document === 'string' ? adviceOn(source.document) : undefined;
  if (advice !== undefined) return failure({ line: source.lineOf([]), message: advice });

  const known = FORMATS.map(({ description }) => description).join('; ');
  return failure({ line: 1, message: `This is not a file that can be imported. Give ${known}.` });
}

export function toYaml(documents: readonly object[]): string {
  return documents.map(printYaml).join('---\n');
}

function sourceOf(text: string, documents: readonly YamlDocument[]): Source {
  const [first] = documents;
  return {
    text,
    document: first?.value,
    documentCount: documents.length,
    lineOf: (path) => first?.lineOf(path) ?? 1,
  };
}

function orFileError<Value>(read: () => Value): Value | FileError {
  try {
    return read();
  } catch (error) {
    if (error instanceof FileError) return error;
    throw error;
  }
}

function failure({ line, message }: { line: number; message: string }): Imported {
  return { documents: [], secrets: [], remarks: [{ severity: 'error', line, path: [], message }] };
}
