import { z } from 'zod';
import { decodeText, FileError } from '../util/decode.ts';
import { namespaceName, objectName } from '../api/fields/common.ts';
import { isJsonObject, type JsonObject } from '../util/json.ts';
import { copyMembers, OMIT } from '../util/members.ts';
import { check, type FieldPath, type Problem } from '../util/problems.ts';
import { API_VERSION, isFreeForm, kind, type Resource } from '../api/resource.ts';
import { parseDocuments, type YamlDocument } from './yaml/documents.ts';
import { adviceOn } from './yaml/syntax.ts';

interface Origin {
  file: string;
  lineOf(path: FieldPath): number;
}

/** A problem, with the place in a file where it is. */
export interface Notice extends Problem {
  severity: 'error' | 'warning';
  file: string;
  line: number;
  /** Such as `Plugin pii`. */
  subject?: string;
}

export function hasError(notices: readonly Pick<Notice, 'severity'>[]): boolean {
  return notices.some(({ severity }) => severity === 'error');
}

export interface ResourceManifest extends Resource, Origin {}

export interface DataManifest extends Origin {
  kind: 'Secret' | 'ConfigMap';
  namespace: string;
  name: string;
  data: Map<string, string>;
}

export interface ManifestFile {
  objects: (ResourceManifest | DataManifest)[];
  /** An error is what kept an object, or the whole file, from being read. */
  notices: Notice[];
  /** It has no bytes at all, as while a program's output is on its way there. */
  isEmpty?: boolean;
}

const metadata = z.object({ name: objectName, namespace: namespaceName.optional() });

const resourceObject = z.strictObject({
  apiVersion: z.literal(API_VERSION),
  kind,
  metadata,
  // The compiler checks it.
  spec: z.unknown().optional(),
  status: z.unknown().optional(),
});

const base64 = z
  .string()
  .transform((text) => text.replaceAll(/[\r\n]/g, ''))
  .pipe(z.base64('Values under data are base64. Put plain text under stringData.'))
  .transform((text) => Buffer.from(text, 'base64').toString());

const secretObject = z.object({
  metadata,
  data: z.record(z.string(), base64).nullish(),
  stringData: z.record(z.string(), z.string()).nullish(),
});

const configMapObject = z.object({ metadata, data: z.record(z.string(), z.string()).nullish() });

/** Generous on purpose: a guardrail with a typo in its header must be an error, and not be passed over. */
function looksLikeOurs({ apiVersion, kind: written, spec }: JsonObject): boolean {
  if (typeof apiVersion === 'string' && /hookgate/i.test(apiVersion)) return true;
  if (apiVersion === undefined && kind.safeParse(written).success) return true;
  return (
    isJsonObject(spec) &&
    'gatewayRef' in spec &&
    ['builtin', 'module', 'workload', 'external'].some((key) => key in spec)
  );
}

/** Kubernetes reads a field that is null as one that is not there. A plugin's config keeps its nulls. */
function withoutNulls(value: unknown): unknown {
  return copyMembers(value, (member, key) => {
    if (key === undefined) return withoutNulls(member);
    if (member === null) return OMIT;
    return isFreeForm(key) ? member : withoutNulls(member);
  });
}

/** kubectl goes by `items` alone, so a typo in a List's kind must not hide the guardrails in it. */
function isListObject({ kind: written, items }: JsonObject): boolean {
  if (typeof written === 'string' && written.endsWith('List')) return true;
  return Array.isArray(items) && items.some((item) => isJsonObject(item) && looksLikeOurs(item));
}

/** The `List` that `kubectl get -o yaml` prints, and a JSON array, stand for their items. */
function unwrapLists(document: YamlDocument): YamlDocument[] {
  const { value } = document;
  const isList = isJsonObject(value) && isListObject(value);
  const items = isList ? value.items : value;
  if (!Array.isArray(items)) return [document];
  const above = isList ? ['items'] : [];
  const ambiguities = Map.groupBy(document.ambiguities, ({ path }) => path[above.length]);
  return items.flatMap((item: unknown, index) =>
    unwrapLists({
      value: item,
      ambiguities: (ambiguities.get(index) ?? []).map((ambiguity) => ({
        ...ambiguity,
        path: ambiguity.path.slice(above.length + 1),
      })),
      lineOf: (path) => document.lineOf([...above, index, ...path]),
    }),
  );
}

function readObject(value: unknown, origin: Origin, defaultNamespace: string): ManifestFile {
  const failed = (problems: Problem[]): ManifestFile => ({
    objects: [],
    notices: problems.map((problem) => ({
      ...problem,
      severity: 'error',
      file: origin.file,
      line: origin.lineOf(problem.path),
    })),
  });

  // With no plain space after its colons, a whole manifest is one valid piece of text.
  if (typeof value === 'string' && value.includes(API_VERSION)) {
    const message = adviceOn(value) ?? 'This is no map. Put a space after each colon.';
    return failed([{ path: [], message }]);
  }
  if (isJsonObject(value) && looksLikeOurs(value)) {
    const checked = check(resourceObject, value);
    if (!checked.ok) return failed(checked.problems);
    const { name, namespace = defaultNamespace } = checked.value.metadata;
    const spec = withoutNulls(checked.value.spec);
    return {
      objects: [{ ...origin, kind: checked.value.kind, namespace, name, generation: 1, spec }],
      notices: [],
    };
  }

  const dataKind = isJsonObject(value) && value.apiVersion === 'v1' ? value.kind : undefined;
  if (dataKind === 'Secret' || dataKind === 'ConfigMap') {
    const checked = check<z.infer<typeof secretObject>>(
      dataKind === 'Secret' ? secretObject : configMapObject,
      value,
    );
    if (!checked.ok) return failed(checked.problems);
    const { name, namespace = defaultNamespace } = checked.value.metadata;
    const data = new Map(Object.entries({ ...checked.value.data, ...checked.value.stringData }));
    return { objects: [{ ...origin, kind: dataKind, namespace, name, data }], notices: [] };
  }
  return { objects: [], notices: [] };
}

/** An object is left out if kubectl would read it otherwise. Where no schema checks a `no`, it draws a warning. */
function readDocument(document: YamlDocument, file: string, defaultNamespace: string): ManifestFile {
  const origin: Origin = { file, lineOf: (path) => document.lineOf(path) };
  const read = readObject(document.value, origin, defaultNamespace);
  if (read.objects.length === 0) return read;

  const isUnchecked = (path: FieldPath): boolean => path.some((part) => isFreeForm(String(part)));
  const notices = document.ambiguities
    .filter(({ isReadable, path }) => !isReadable || (path[0] === 'spec' && isUnchecked(path)))
    .map(({ isReadable, path, message }): Notice => {
      return { severity: isReadable ? 'warning' : 'error', file, line: origin.lineOf(path), path, message };
    });
  return { objects: hasError(notices) ? [] : read.objects, notices };
}

/** Finds our resources, Secrets and ConfigMaps in one file. Other objects are passed over. */
export function readManifestFile(file: string, bytes: Uint8Array, defaultNamespace: string): ManifestFile {
  try {
    const parts = parseDocuments(decodeText(bytes), 'kubectl')
      .flatMap(unwrapLists)
      .map((document) => readDocument(document, file, defaultNamespace));
    return {
      objects: parts.flatMap((part) => part.objects),
      notices: parts.flatMap((part) => part.notices),
      isEmpty: bytes.length === 0,
    };
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    return {
      objects: [],
      notices: [{ severity: 'error', file, line: error.line, path: [], message: error.message }],
    };
  }
}
