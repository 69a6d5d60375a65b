import { isUtf8 } from 'node:buffer';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { decodeText, sniffText } from './text-encoding.ts';

/**
 * What a value is to MCP or A2A. It follows from where the value sits, never from how it looks, so
 * nothing inside `data` (arguments, `structuredContent`) can pose as an image. A list has its items' role.
 */
export type Role =
  | 'data'
  | 'toolResult'
  | 'promptResult'
  | 'message'
  | 'item'
  | 'resource'
  | 'resourceMetadata'
  | 'stamp'
  | 'annotations'
  | 'part'
  | 'file'
  | 'protocol'
  | 'mediaType'
  | 'base64';

type Fields = ReadonlyMap<string, Role>;

function fields(roles: Record<string, Role>): Fields {
  return new Map(Object.entries(roles));
}

const FIELDS: Partial<Record<Role, Fields>> = {
  toolResult: fields({ content: 'item', structuredContent: 'data', isError: 'data', resultType: 'protocol' }),
  promptResult: fields({ messages: 'message', description: 'data', resultType: 'protocol' }),
  message: fields({ role: 'protocol', kind: 'protocol', content: 'item', parts: 'part' }),
  item: fields({
    type: 'protocol',
    text: 'data',
    uri: 'data',
    name: 'data',
    mimeType: 'mediaType',
    data: 'base64',
    resource: 'resource',
    annotations: 'annotations',
  }),
  resource: fields({ type: 'protocol', text: 'data', uri: 'data', mimeType: 'mediaType', blob: 'base64' }),
  // resource_filter writes these itself. Scanning them would refuse every user whose name is an address.
  resourceMetadata: fields({ user: 'stamp', request_id: 'stamp' }),
  annotations: fields({ audience: 'protocol' }),
  part: fields({
    kind: 'protocol',
    text: 'data',
    data: 'data',
    mediaType: 'mediaType',
    raw: 'base64',
    file: 'file',
  }),
  file: fields({ mimeType: 'mediaType', bytes: 'base64' }),
};

const PROTOCOL_WORDS = new Set([
  'text',
  'image',
  'audio',
  'resource',
  'resource_link',
  'complete',
  'partial',
  'input_required',
  'user',
  'assistant',
  'agent',
  'ROLE_USER',
  'ROLE_AGENT',
  'message',
  'file',
  'data',
]);
// Narrower than the standard, so that a media type has no room for a number or a key.
const PLAIN_MEDIA_TYPE =
  /^[a-z]{4,11}\/[a-z.+-]{1,80}(?:\d{1,4}[a-z.+-]{0,16})?(?:; ?charset=(?:utf|UTF)-8)?$/;
const TEXTUAL_MEDIA_TYPE =
  /^\s*(?:text\/|message\/|application\/[^;]{0,80}(?:json|xml|yaml|toml|script|sql|graphql|urlencoded|pem|x-sh))/i;
/** Any other type is judged by its bytes: servers call whatever they do not know `application/octet-stream`. */
const BINARY_MEDIA_TYPE = /^\s*(?:image\/(?!svg)|audio\/|video\/|font\/|application\/pdf)/i;
const NOT_BASE64 = /[^A-Za-z0-9+/=\r\n]/;

/** The role of a field that the protocol defines, and undefined for any other key. */
export function roleOfField(role: Role, owner: JsonObject, key: string): Role | undefined {
  // What precedes an answer, such as progress, has the shape of a tool's result on every hook.
  const isPartial = (role === 'promptResult' || role === 'resource') && owner.resultType === 'partial';
  const field = FIELDS[isPartial ? 'toolResult' : role]?.get(key);
  if (role !== 'item') return field;
  if (field === 'base64' && owner.type !== 'image' && owner.type !== 'audio') return 'data';
  if (field === 'resource' && owner.type !== 'resource') return 'data';
  return field;
}

/** Whether a string is the protocol's own wording. Anything else in such a field is someone's text. */
export function isProtocolString(role: Role, text: string): boolean {
  if (role === 'stamp') return true;
  if (role === 'protocol') return PROTOCOL_WORDS.has(text);
  return role === 'mediaType' && PLAIN_MEDIA_TYPE.test(text);
}

export interface HeldText {
  text: string;
  /** What the field is to hold in place of the text. */
  encode(edited: string): string;
}

/** The text that a base64 field holds. Undefined for binary data. */
export function textInBase64(encoded: string, owner: unknown): HeldText | undefined {
  if (!isJsonObject(owner) || !isBase64(encoded)) return { text: encoded, encode: (edited) => edited };

  const mediaType = mediaTypeOf(owner);
  if (mediaType !== undefined && BINARY_MEDIA_TYPE.test(mediaType)) return undefined;

  const bytes = Buffer.from(encoded, 'base64');
  const isText = mediaType === undefined ? isUtf8(bytes) : TEXTUAL_MEDIA_TYPE.test(mediaType);
  const decoded = isText ? decodeText(bytes) : sniffText(bytes);
  if (!decoded) return undefined;

  const { text } = decoded;
  return {
    text,
    encode: (edited) => (edited === text ? encoded : decoded.encode(edited).toString('base64')),
  };
}

/** Passes the text of a base64 field through `edit`, unless its type says that it is a file of another kind. */
export function editBase64(encoded: string, owner: JsonObject, edit: (text: string) => string): string {
  const mediaType = mediaTypeOf(owner);
  const isFile = mediaType !== undefined && !TEXTUAL_MEDIA_TYPE.test(mediaType) && isBase64(encoded);
  const held = isFile ? undefined : textInBase64(encoded, owner);
  return held ? held.encode(edit(held.text)) : encoded;
}

/** The base64 fields of a tool's content items, each with the map that gives its type. */
export function blobsOf(result: unknown): Map<string, JsonObject> {
  const blobs = new Map<string, JsonObject>();
  const items: unknown = isJsonObject(result) ? result.content : undefined;
  for (const item of Array.isArray(items) ? items.filter(isJsonObject) : []) {
    const { data, resource } = item;
    if (typeof data === 'string' && roleOfField('item', item, 'data') === 'base64') blobs.set(data, item);
    if (item.type !== 'resource' || !isJsonObject(resource)) continue;
    if (typeof resource.blob === 'string') blobs.set(resource.blob, resource);
  }
  return blobs;
}

function mediaTypeOf(owner: JsonObject): string | undefined {
  const mediaType = owner.mimeType ?? owner.mediaType;
  return typeof mediaType === 'string' ? mediaType : undefined;
}

function isBase64(text: string): boolean {
  // A decoder stops at the padding, so whatever follows it would pass unseen.
  const padding = text.indexOf('=');
  return !NOT_BASE64.test(text) && (padding === -1 || /^={1,2}[\r\n]*$/.test(text.slice(padding)));
}
