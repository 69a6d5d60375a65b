import { z } from 'zod';
import { KubeError } from './errors.ts';
import { objectMeta, type KubeObject, type ObjectName, type ResourceType } from './objects.ts';
import { parseReply, type ApiRequest } from './transport.ts';

/** Which objects of a kind to list or watch. */
export interface Selection {
  /** All namespaces if unset. */
  namespace?: string;
  labelSelector?: string;
  /** Only the object of this name. A Role with `resourceNames` permits such a list and watch. */
  name?: string;
  /** Fetches no contents, and drops annotations, where `kubectl apply` keeps a copy of the contents. */
  metadataOnly?: boolean;
}

export type WatchEvent =
  | { type: 'ADDED' | 'MODIFIED' | 'DELETED'; object: KubeObject }
  | { type: 'BOOKMARK'; resourceVersion: string };

// Items of a list have no apiVersion or kind. Metadata outside our schema, managedFields above all, is dropped.
const wholeObject = z.looseObject({ metadata: objectMeta });
const bareMetadata = z.object({ metadata: objectMeta.omit({ annotations: true }) });
const watchLine = z.object({
  type: z.enum(['ADDED', 'MODIFIED', 'DELETED', 'BOOKMARK', 'ERROR']),
  object: z.unknown(),
});
const bookmark = z.object({ metadata: z.object({ resourceVersion: z.string() }) });

export const listPage = z.object({
  metadata: z.object({ resourceVersion: z.string(), continue: z.string().optional() }),
  items: z.array(z.unknown()).nullable(),
});

function segment(name: string): string {
  // These would address the whole collection, or its parent.
  if (['', '.', '..'].includes(name)) throw new Error(`"${name}" is not a Kubernetes name.`);
  return encodeURIComponent(name);
}

export function collectionPath({ apiVersion, plural }: ResourceType, namespace?: string): string {
  const root = apiVersion.includes('/') ? `/apis/${apiVersion}` : `/api/${apiVersion}`;
  return namespace === undefined ? `${root}/${plural}` : `${root}/namespaces/${segment(namespace)}/${plural}`;
}

export function objectPath(
  type: ResourceType,
  { namespace, name }: ObjectName,
  subresource?: string,
): string {
  const path = `${collectionPath(type, namespace)}/${segment(name)}`;
  return subresource === undefined ? path : `${path}/${subresource}`;
}

/** The request that lists a selection, or watches it if the query says so. */
export function selectionRequest(
  type: ResourceType,
  { namespace, labelSelector, name, metadataOnly }: Selection,
  query: Record<string, string | undefined>,
): ApiRequest {
  const fieldSelector = name === undefined ? undefined : `metadata.name=${name.replace(/[\\,=]/g, '\\$&')}`;
  const partialKind = query.watch ? 'PartialObjectMetadata' : 'PartialObjectMetadataList';
  return {
    method: 'GET',
    path: collectionPath(type, namespace),
    query: { labelSelector, fieldSelector, ...query },
    accept: metadataOnly ? `application/json;as=${partialKind};g=meta.k8s.io;v=v1` : undefined,
  };
}

export function decodeObject(
  { apiVersion, kind }: ResourceType,
  raw: unknown,
  metadataOnly = false,
): KubeObject {
  return { ...(metadataOnly ? bareMetadata : wholeObject).parse(raw), apiVersion, kind };
}

export async function* decodeWatch(
  type: ResourceType,
  chunks: AsyncIterable<string>,
  metadataOnly = false,
): AsyncGenerator<WatchEvent> {
  for await (const line of lines(chunks)) {
    const event = watchLine.parse(parseReply(line));
    if (event.type === 'ERROR') throw new KubeError(event.object);
    if (event.type === 'BOOKMARK') yield { type: event.type, ...bookmark.parse(event.object).metadata };
    else yield { type: event.type, object: decodeObject(type, event.object, metadataOnly) };
  }
}

/** Whole lines only: the event that a broken stream cut short comes again on the next watch. */
async function* lines(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  let unfinished = '';
  for await (const chunk of chunks) {
    const parts = chunk.split('\n');
    parts[0] = unfinished + parts[0];
    unfinished = parts.pop() ?? '';
    yield* parts.filter((line) => line !== '');
  }
}
