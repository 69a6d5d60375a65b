import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import type { Method } from '../../upstreams/a2a/protocol.ts';

export type IdKind = 'task' | 'context' | 'message' | 'artifact' | 'page';

/** What a field that A2A defines holds. Whatever a shape does not list is content, for plugins to check. */
export type Field =
  | { type: 'id'; kind: IdKind; isList?: boolean }
  /** The protocol's own wording, if it passes `test`. Any other value there is content. */
  | { type: 'word'; test: (value: unknown) => boolean }
  /** `isContent`: it stays inside its owner's content. */
  | { type: 'child'; shape: Shape; isList?: boolean; isContent?: boolean }
  | { type: 'base64' }
  | { type: 'content' };

export interface Shape {
  name: string;
  /** By `foldedKey`. */
  fields: ReadonlyMap<string, Field & { key: string }>;
}

/** Some parsers take `task_id` for `taskId`, and some ignore case, even that of the long s. */
export function foldedKey(key: string): string {
  return key.toUpperCase().toLowerCase().replaceAll(/[-_]/g, '');
}

function shapeOf(name: string, fields: Record<string, Field>): Shape {
  const entries = Object.entries(fields).map(([key, field]) => [foldedKey(key), { ...field, key }] as const);
  return { name, fields: new Map(entries) };
}

const id = (kind: IdKind): Field => ({ type: 'id', kind });
const one = (shape: Shape): Field => ({ type: 'child', shape });
const many = (shape: Shape): Field => ({ type: 'child', shape, isList: true });
const word = (schema: z.ZodType): Field => ({ type: 'word', test: (it) => schema.safeParse(it).success });

const STATE =
  /^(TASK_STATE_)?(unspecified|unknown|submitted|working|completed|failed|canceled|rejected|(input|auth)[-_]required)$/i;

const content: Field = { type: 'content' };
const base64: Field = { type: 'base64' };
const flag = word(z.boolean());
const count = word(z.int32());
const state = word(z.string().regex(STATE).or(z.int32()));
const time = word(z.iso.datetime({ offset: true, local: true }));
const kind = word(z.enum(['task', 'status-update', 'artifact-update']));

const file = shapeOf('file', { bytes: base64, mimeType: content });
const part = shapeOf('part', {
  text: content,
  raw: base64,
  mediaType: content,
  file: { type: 'child', shape: file, isContent: true },
});
const parts: Field = { type: 'child', shape: part, isList: true, isContent: true };
const ofTask = { taskId: id('task'), contextId: id('context') };

export const MESSAGE = shapeOf('message', {
  ...ofTask,
  messageId: id('message'),
  referenceTaskIds: { type: 'id', kind: 'task', isList: true },
  parts,
});
export const ARTIFACT = shapeOf('artifact', { artifactId: id('artifact'), parts });

const status = one(shapeOf('status', { state, timestamp: time, message: one(MESSAGE) }));
const task = shapeOf('task', {
  kind,
  id: id('task'),
  contextId: id('context'),
  status,
  history: many(MESSAGE),
  artifacts: many(ARTIFACT),
});
const statusUpdate = shapeOf('status update', { ...ofTask, kind, status, final: flag });
const artifactUpdate = shapeOf('artifact update', {
  ...ofTask,
  kind,
  artifact: one(ARTIFACT),
  append: flag,
  lastChunk: flag,
});
const event = shapeOf('result', {
  task: one(task),
  message: one(MESSAGE),
  statusUpdate: one(statusUpdate),
  artifactUpdate: one(artifactUpdate),
});
const card = shapeOf('card', {});

export const TASK_LIST = shapeOf('task list', {
  tasks: many(task),
  nextPageToken: id('page'),
  pageSize: count,
  totalSize: count,
});

const configuration = shapeOf('configuration', {
  taskPushNotificationConfig: content,
  pushNotificationConfig: content,
});

/** One shape for all methods, so that no method can carry an id unchecked. */
export const PARAMS = shapeOf('params', {
  ...ofTask,
  id: id('task'),
  pageToken: id('page'),
  message: one(MESSAGE),
  configuration: { type: 'child', shape: configuration, isContent: true },
  tenant: word(z.string()),
  status: state,
  statusTimestampAfter: time,
  pageSize: content,
  historyLength: content,
});

const BY_KIND = new Map<unknown, Shape>([
  ['task', task],
  ['message', MESSAGE],
  ['status-update', statusUpdate],
  ['artifact-update', artifactUpdate],
]);

/** A value does not have the form that A2A gives it. The message names only fields that A2A defines. */
export class ShapeError extends Error {}

export function shapeOfResult({ operation, version }: Method, result: JsonObject): Shape {
  if (operation === 'card') return card;
  if (operation === 'list') return TASK_LIST;
  if (operation === 'get' || operation === 'cancel') return task;
  const shape = version === '1.0' ? event : BY_KIND.get(result.kind);
  if (shape === undefined) throw new ShapeError('The result is not a task, a message or an update.');
  return shape;
}

export type IdMapper = (kind: IdKind, id: string) => string;

/**
 * Spells a value so that every parser reads the same from it, and passes its ids through `mapId`. Unknown
 * fields and the order of keys are kept.
 */
export function normalize(value: unknown, shape: Shape, mapId: IdMapper = (_kind, it) => it): JsonObject {
  if (!isJsonObject(value)) throw new ShapeError(`Each ${shape.name} must be an object.`);
  const entries = new Map<string, unknown>();
  for (const [key, member] of Object.entries(value)) {
    const field = shape.fields.get(foldedKey(key));
    if (field && entries.has(field.key)) throw new ShapeError(`${field.key} is given in two spellings.`);
    entries.set(field?.key ?? key, field && member !== null ? normalizeField(member, field, mapId) : member);
  }
  return Object.fromEntries(entries);
}

function normalizeField(value: unknown, field: Field & { key: string }, mapId: IdMapper): unknown {
  if (field.type === 'word' || field.type === 'content') return value;
  const each = (item: unknown): unknown => {
    if (field.type === 'child') return normalize(item, field.shape, mapId);
    if (typeof item !== 'string') throw new ShapeError(`${field.key} must be a string.`);
    if (field.type === 'base64') return standardBase64(item);
    return item === '' ? item : mapId(field.kind, item);
  };
  if (field.type === 'base64' || !field.isList) return each(value);
  if (!Array.isArray(value)) throw new ShapeError(`${field.key} must be a list.`);
  return value.map(each);
}

/** Agents and clients also decode the URL alphabet and skip stray characters, which guards do not. */
function standardBase64(encoded: string): string {
  const isStandard = !/[^A-Za-z0-9+/]/.test(encoded.replace(/={1,2}$/, ''));
  return isStandard ? encoded : Buffer.from(encoded, 'base64').toString('base64');
}
