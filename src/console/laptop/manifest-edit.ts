import { isDeepStrictEqual } from 'node:util';
import { isMap, parseAllDocuments, visit, type Document, type YAMLMap } from 'yaml';
import { z } from 'zod';
import { printYaml } from '../../manifests/yaml/print.ts';
import { readManifestFile, type ManifestFile } from '../../manifests/objects.ts';
import type { ObjectName } from '../../kube/objects.ts';
import type { StoredTool, ToolChange } from '../access.ts';
import { toolsAfter } from '../tools/change.ts';
import { storedTools } from '../tools/stored.ts';
import { spliceTool } from './yaml-splice.ts';

/** A Gateway in a file. Objects that name no namespace are in `defaultNamespace`. */
export interface ManifestPlace {
  file: string;
  gateway: ObjectName;
  defaultNamespace: string;
}

type Objects = ManifestFile['objects'];

const named = z.object({ name: z.string(), namespace: z.string().optional() });

function objectsIn(text: string, { file, defaultNamespace }: ManifestPlace): Objects {
  return readManifestFile(file, Buffer.from(text), defaultNamespace).objects;
}

function isNamed(
  object: { kind: unknown } & ObjectName,
  kind: string,
  { namespace, name }: ObjectName,
): boolean {
  return object.kind === kind && object.namespace === namespace && object.name === name;
}

/** Undefined if the text does not hold the Gateway, or cannot be read. */
export function toolsIn(text: string, place: ManifestPlace): StoredTool[] | undefined {
  const found = objectsIn(text, place).find((object) => isNamed(object, 'Gateway', place.gateway));
  return found && 'spec' in found ? storedTools(found.spec) : undefined;
}

/** The node of an object, which may be an item of a `List`. */
function locate(
  text: string,
  kind: string,
  name: string,
  { gateway, defaultNamespace }: ManifestPlace,
): { document: Document.Parsed; node: YAMLMap } | undefined {
  for (const document of parseAllDocuments(text, { merge: true })) {
    let found: YAMLMap | undefined;
    visit(document, {
      Map(_key, node) {
        const metadata: unknown = node.get('metadata');
        const written = isMap(metadata) ? named.safeParse(metadata.toJS(document)).data : undefined;
        const object = written && { kind: node.get('kind'), namespace: defaultNamespace, ...written };
        if (object && isNamed(object, kind, { namespace: gateway.namespace, name })) found = node;
      },
    });
    if (found) return { document, node: found };
  }
  return undefined;
}

function withoutSecret(text: string, name: string, place: ManifestPlace): string {
  const found = locate(text, 'Secret', name, place);
  if (found === undefined || found.document.contents !== found.node) return text;
  const [start, , end] = found.document.range;
  return text.slice(0, start) + text.slice(end);
}

function secretDocument({ name, values }: NonNullable<ToolChange['secret']>, place: ManifestPlace): string {
  const { namespace } = place.gateway;
  const metadata = namespace === place.defaultNamespace ? { name } : { name, namespace };
  const secret = { apiVersion: 'v1', kind: 'Secret', metadata, stringData: values };
  return `---\n${printYaml(secret)}`;
}

/** JSON has no comments to keep, and has to stay JSON. */
function editJson(text: string, place: ManifestPlace, restTools: StoredTool[]): string {
  const found = locate(text, 'Gateway', place.gateway.name, place);
  found?.node.setIn(['spec', 'restTools'], restTools);
  return `${JSON.stringify(found?.document.toJS(), undefined, /^[ \t]+/m.exec(text)?.[0])}\n`;
}

function editYaml(text: string, place: ManifestPlace, tools: StoredTool[], change: ToolChange): string {
  const found = locate(text, 'Gateway', place.gateway.name, place);
  const spec = found?.node.get('spec');
  if (found === undefined || !isMap(spec)) throw new Error('Its spec is written elsewhere.');
  let edited = spliceTool(text, { document: found.document, spec }, tools, change);
  for (const name of change.unusedSecrets) edited = withoutSecret(edited, name, place);
  return change.secret ? edited + secretDocument(change.secret, place) : edited;
}

/** Everything in the file that the change must leave alone. */
function theRest(text: string, place: ManifestPlace, { secret, unusedSecrets }: ToolChange): unknown[] {
  const others = objectsIn(text, place).filter(
    ({ name }) => ![secret?.name, ...unusedSecrets].includes(name),
  );
  return others.map((object) => {
    if ('data' in object) return object.data;
    return isNamed(object, 'Gateway', place.gateway)
      ? Object.assign({}, object.spec, { restTools: [] })
      : object.spec;
  });
}

/** The file's new text. It throws if the edit would mean anything more or less than the change, as an anchor can make it. */
export function editManifest(original: string, place: ManifestPlace, change: ToolChange): string {
  const text = original.endsWith('\n') ? original : `${original}\n`;
  const tools = toolsIn(text, place) ?? [];
  const wanted = toolsAfter(tools, change);
  const isJson = /\.json$/i.test(place.file);
  if (isJson && change.secret) throw new Error('A JSON file has no place for its Secret.');

  const edited = isJson ? editJson(text, place, wanted) : editYaml(text, place, tools, change);
  const isExact =
    isDeepStrictEqual(toolsIn(edited, place), wanted) &&
    isDeepStrictEqual(theRest(edited, place, change), theRest(text, place, change));
  if (!isExact) throw new Error('The edit would change other parts of it.');
  return edited;
}
