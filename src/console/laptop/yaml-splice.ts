import { isDeepStrictEqual } from 'node:util';
import { Document, isCollection, isMap, isNode, isScalar, isSeq } from 'yaml';
import type { Node, YAMLMap, YAMLSeq } from 'yaml';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { PRINTING, printYaml } from '../../manifests/yaml/print.ts';
import type { StoredTool, ToolChange } from '../access.ts';

// Printing a whole document would respace all of it. So only the text of the smallest node that changes is replaced.

function rangeOf(node: unknown): [start: number, end: number] {
  if (!isNode(node) || !node.range) throw new Error('This part of the file cannot be edited.');
  return [node.range[0], node.range[1]];
}

function lineStart(text: string, offset: number): number {
  return text.lastIndexOf('\n', offset - 1) + 1;
}

/** The start of the first line after a node. */
function lineAfter(text: string, node: unknown): number {
  return text.indexOf('\n', rangeOf(node)[1] - 1) + 1;
}

function columnOf(text: string, node: unknown): number {
  const [start] = rangeOf(node);
  return start - lineStart(text, start);
}

function indented(block: string, columns: number): string {
  return block.replaceAll(/^(?=.)/gm, ' '.repeat(columns));
}

function spliced(text: string, start: number, end: number, replacement: string): string {
  return text.slice(0, start) + replacement + text.slice(end);
}

/** Adds lines after the last entry of a block map or list. */
function appended(text: string, collection: YAMLMap | YAMLSeq, value: unknown): string {
  const at = lineAfter(text, collection);
  return spliced(text, at, at, indented(printYaml(value), columnOf(text, collection)));
}

/** Prints a changed node over its old text. What is written before and after it lies outside that. */
function reprinted(text: string, node: YAMLMap | YAMLSeq): string {
  const [start, end] = rangeOf(node);
  const document = new Document(undefined, PRINTING);
  const bare = { commentBefore: undefined, comment: undefined, spaceBefore: false, anchor: undefined };
  document.contents = Object.assign(node, bare) as Node;
  const printed = document.toString({ lineWidth: 0, verifyAliasOrder: false }).trimEnd();
  const ending = /\s*$/.exec(text.slice(start, end))?.[0] ?? '';
  return spliced(text, start, end, indented(printed, columnOf(text, node)).trimStart() + ending);
}

/** Touches only the keys that differ, so that the others keep their comments and style. */
function updateMap(document: Document, map: YAMLMap, before: JsonObject, after: JsonObject): void {
  for (const key of Object.keys(before)) if (!Object.hasOwn(after, key)) map.delete(key);
  for (const [key, value] of Object.entries(after)) {
    const [old, node] = [before[key], map.get(key, true) as unknown];
    if (isDeepStrictEqual(value, old)) continue;
    if (isMap(node) && isJsonObject(old) && isJsonObject(value)) {
      updateMap(document, node, old, value);
      continue;
    }
    const next: Node = document.createNode(value);
    if (isNode(node)) Object.assign(next, { comment: node.comment, commentBefore: node.commentBefore });
    if (isCollection(node) && isCollection(next)) next.flow = node.flow;
    map.set(key, next);
  }
}

function withoutItem(text: string, spec: YAMLMap, list: YAMLSeq, index: number): string {
  const item = list.items[index];
  const dashLine = lineStart(text, text.lastIndexOf('-', rangeOf(item)[0] - 1));
  const removed = spliced(text, dashLine, lineAfter(text, item), '');
  if (list.items.length > 1) return removed;
  const key = spec.items.find((pair) => pair.value === list)?.key;
  const afterColon = text.indexOf(':', rangeOf(key)[1]) + 1;
  return spliced(removed, afterColon, afterColon, ' []');
}

/** `restTools:` with nothing after it, or with `[]`, becomes a block list. A comment on its line stays there. */
function withFirstItem(text: string, key: unknown, value: unknown, tool: StoredTool | undefined): string {
  const afterColon = text.indexOf(':', rangeOf(key)[1]) + 1;
  const bare = spliced(
    text,
    afterColon,
    isScalar(value) && !value.source ? afterColon : rangeOf(value)[1],
    '',
  );
  const at = bare.indexOf('\n', afterColon) + 1;
  return spliced(bare, at, at, indented(printYaml([tool]), columnOf(text, key) + 2));
}

/** `text` ends in a newline, and `spec` was parsed from it as a part of `document`. */
export function spliceTool(
  text: string,
  { document, spec }: { document: Document; spec: YAMLMap },
  tools: readonly StoredTool[],
  { index, tool }: ToolChange,
): string {
  const pair = spec.items.find(({ key }) => isScalar(key) && key.value === 'restTools');
  if (tools.length === 0) {
    if (!spec.flow)
      return pair
        ? withFirstItem(text, pair.key, pair.value, tool)
        : appended(text, spec, { restTools: [tool] });
    spec.set('restTools', document.createNode([tool]));
    return reprinted(text, spec);
  }

  const list = pair?.value;
  if (!isSeq(list)) throw new Error('Its list of tools is written elsewhere.');
  const [before, item] = [tools[index], list.items[index]];
  if (before && tool) {
    if (!isMap(item)) throw new Error('That tool is written elsewhere.');
    updateMap(document, item, before, tool);
    return reprinted(text, item);
  }
  if (!list.flow) return tool ? appended(text, list, [tool]) : withoutItem(text, spec, list, index);
  if (tool) list.add(document.createNode(tool));
  else list.delete(index);
  return reprinted(text, list);
}
