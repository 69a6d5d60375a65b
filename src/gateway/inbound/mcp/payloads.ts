import { z } from 'zod';
import { objectAt } from '../../../mcp/protocol.ts';
import type { PostPayload, PrePayload } from '../../../pipeline/post-hooks.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';

export type Kind = 'tool' | 'prompt' | 'resource';

/** A request as the plugins see it. `input` is the arguments, or for a resource the metadata. */
export function prePayload(
  kind: Kind,
  { name, input }: { name: string; input: JsonObject },
): PrePayload<Kind> {
  if (kind === 'tool') return { name, args: input };
  return kind === 'prompt' ? { prompt_id: name, args: input } : { uri: name, metadata: input };
}

export function inputIn(payload: PrePayload<Kind>): JsonObject {
  return 'uri' in payload ? payload.metadata : payload.args;
}

/** Something from an upstream, cut into payloads for the post hooks. */
export interface Parts {
  outputs: readonly PostPayload<Kind>[];
  /** Puts it together from the payloads as the plugins left them. Undefined if their edits do not fit. */
  join(edited: readonly PostPayload<Kind>[]): JsonObject | undefined;
}

function postPayload(kind: Kind, name: string, value: unknown): PostPayload<Kind> {
  if (kind === 'tool') return { name, result: value };
  return kind === 'prompt' ? { prompt_id: name, result: value } : { uri: name, content: value };
}

function valueIn(payload: PostPayload<Kind> | undefined): unknown {
  if (!payload) return undefined;
  return 'uri' in payload ? payload.content : payload.result;
}

/** The answer to a call. */
export function resultParts(kind: Kind, name: string, result: JsonObject): Parts {
  if (kind === 'resource') return resourceParts(name, result);
  const join: Parts['join'] = ([edited]) => {
    const value = valueIn(edited);
    if (kind === 'tool' && typeof value === 'string') return { content: [{ type: 'text', text: value }] };
    return isJsonObject(value) ? value : undefined;
  };
  return { outputs: [postPayload(kind, name, result)], join };
}

/** The hook's payload has a `type` of its own, so an upstream's is shown under this key. */
const OWN_TYPE_KEY = 'hookgate.dev/type';

function asHookContent(item: JsonObject): JsonObject {
  return { ...item, type: 'resource', ...('type' in item && { [OWN_TYPE_KEY]: item.type }) };
}

function resourceParts(name: string, result: JsonObject): Parts {
  const { contents, ttlMs, cacheScope: _scope, ...rest } = result;
  const items = Array.isArray(contents) ? contents.filter(isJsonObject) : [];
  const extras = interimParts('resource', name, rest);
  const outputs = items.map((item) =>
    postPayload('resource', typeof item.uri === 'string' ? item.uri : name, asHookContent(item)),
  );

  const join: Parts['join'] = (edited) => {
    const values = edited.slice(0, items.length).map(valueIn);
    if (!values.every(isJsonObject)) return undefined;
    const joined = values.map(({ [OWN_TYPE_KEY]: type, ...value }) => ({ ...value, type }));
    return { ...extras.join(edited.slice(items.length)), contents: joined, ttlMs };
  };
  return { outputs: [...outputs, ...extras.outputs], join };
}

/**
 * What is not the answer to a call: progress, a log message, a question, a task's status. It is put into the shape of a
 * result, since plugins read no other, and marked so that those which judge outcomes pass over it.
 * The field `proseKey` goes where a result has its text.
 */
export function interimParts(kind: Kind, name: string, fields: JsonObject, proseKey = ''): Parts {
  if (Object.keys(fields).length === 0) return { outputs: [], join: () => fields };
  const { [proseKey]: prose, ...others } = fields;
  const text = typeof prose === 'string' ? prose : undefined;
  const structuredContent = text === undefined ? fields : others;
  const value = { resultType: 'partial', ...withProse(kind, name, text), structuredContent };

  const join: Parts['join'] = ([payload]) => {
    const edited = valueIn(payload);
    if (!isJsonObject(edited) || !isJsonObject(edited.structuredContent)) return undefined;
    if (text === undefined) return edited.structuredContent;
    const editedText = proseIn(kind, edited);
    return typeof editedText === 'string'
      ? { ...edited.structuredContent, [proseKey]: editedText }
      : undefined;
  };
  return { outputs: [postPayload(kind, name, value)], join };
}

const timestamp = z.iso.datetime({ offset: true });

/** Sets apart what a mask would break: the handle, which is sealed, and a task's timestamps. */
export function splitHandle(
  result: JsonObject,
  key: 'taskId' | 'requestState',
): { handle: JsonObject; free: JsonObject } {
  const isHandle = ([name, value]: [string, unknown]): boolean =>
    name === key || (['createdAt', 'lastUpdatedAt'].includes(name) && timestamp.safeParse(value).success);
  const entries = Object.entries(result);
  return {
    handle: Object.fromEntries(entries.filter(isHandle)),
    free: Object.fromEntries(entries.filter((entry) => !isHandle(entry))),
  };
}

function withProse(kind: Kind, uri: string, text: string | undefined): JsonObject {
  if (kind === 'resource') return { type: 'resource', uri, text: text ?? '' };
  const content = text === undefined ? [] : [{ type: 'text', text }];
  return kind === 'tool'
    ? { content }
    : { messages: content.map((block) => ({ role: 'assistant', content: block })) };
}

function proseIn(kind: Kind, value: JsonObject): unknown {
  if (kind === 'resource') return value.text;
  const list = kind === 'tool' ? value.content : value.messages;
  const first: unknown = Array.isArray(list) ? list[0] : undefined;
  if (!isJsonObject(first)) return undefined;
  return kind === 'tool' ? first.text : objectAt(first, 'content').text;
}
