import { isUtf8 } from 'node:buffer';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { JsonError, parseJson } from '../../../mcp/json.ts';
import { sniffText, utf16Text, type DecodedText } from '../../../plugins/builtins/shared/text-encoding.ts';
import { GatewayErrorCode, upstreamError, type CallError } from '../../call-error.ts';

export interface RestReply {
  status: number;
  contentType: string;
  bytes: Buffer;
}

export type Body =
  { kind: 'empty' } | { kind: 'json'; value: unknown } | { kind: 'text'; text: string } | { kind: 'binary' };

const RESULT_KEYS = new Set(['content', 'structuredContent', 'isError', '_meta']);
/** The field that each type of MCP content must have. */
const CONTENT_FIELDS = new Map<unknown, string>([
  ['text', 'text'],
  ['image', 'data'],
  ['audio', 'data'],
  ['resource', 'resource'],
  ['resource_link', 'uri'],
]);
const WIDE_CHARSET = /utf-16|ucs-2|unicode/i;
/** Indenting a deep value can make it hundreds of times larger. */
const MAX_INDENTED_LENGTH = 65_536;

/** Goes by the bytes, since APIs often mislabel JSON, and text under a binary label would pass the guardrails. */
export function bodyOf({ bytes, contentType }: RestReply): Body {
  const text = decode(bytes, /;\s*charset="?([\w-]+)/i.exec(contentType)?.[1], contentType);
  if (text === undefined) return { kind: 'binary' };
  if (text.trim() === '') return { kind: 'empty' };
  try {
    return { kind: 'json', value: parseJson(text, 'keepLast') };
  } catch (error) {
    if (error instanceof JsonError) return { kind: 'text', text };
    throw error;
  }
}

function decode(bytes: Buffer, charset: string | undefined, contentType: string): string | undefined {
  const isText = charset !== undefined || /^text\/|json|xml/i.test(contentType);
  if (!isText)
    return isUtf8(bytes) && !bytes.includes(0)
      ? new TextDecoder().decode(bytes)
      : withoutMark(sniffText(bytes));
  // The bytes tell UTF-16 and its byte order more surely than a label does.
  const wide = withoutMark(utf16Text(bytes));
  if (wide !== undefined) return wide;
  // Single bytes that are read as UTF-16 become Chinese characters, in which no guardrail finds anything.
  const narrow = WIDE_CHARSET.test(charset ?? '') ? withoutMark(sniffText(bytes)) : undefined;
  if (narrow !== undefined) return narrow;
  try {
    return new TextDecoder(charset).decode(bytes);
  } catch {
    return new TextDecoder().decode(bytes);
  }
}

function withoutMark(decoded: DecodedText | undefined): string | undefined {
  return decoded?.text.replace(/^\ufeff/, '').toWellFormed();
}

/** Plugins go by the status to retry, or to count against a circuit. It is undefined if the API never answered. */
export function restError(message: string, upstreamStatus?: number): CallError {
  return upstreamError(GatewayErrorCode.upstreamFailed, message, { upstreamStatus });
}

export function textResult(text: string): JsonObject {
  return { content: [{ type: 'text', text }] };
}

export function jsonResult(value: unknown): JsonObject {
  const compact = JSON.stringify(value);
  return textResult(compact.length > MAX_INDENTED_LENGTH ? compact : JSON.stringify(value, undefined, 2));
}

export function wrappedText(text: string, maxLength: number): JsonObject {
  return text.length > maxLength
    ? { response_text: cut(text, maxLength), truncated: true }
    : { response_text: text };
}

/** Ends between words if it can: a guardrail would not know half of a key or an address. */
function cut(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  const lastBreak = Math.max(...[' ', '\n'].map((space) => text.lastIndexOf(space, maxLength)));
  return text.slice(0, lastBreak > maxLength / 2 ? lastBreak : maxLength).toWellFormed();
}

export function mediaResult({ bytes, contentType }: RestReply): JsonObject | undefined {
  const [mimeType, type] = /^(image|audio)\/[\w.+-]{1,64}/.exec(contentType.toLowerCase()) ?? [];
  return type === undefined ? undefined : { content: [{ type, mimeType, data: bytes.toString('base64') }] };
}

/** The body, if it is an MCP result already. */
export function asToolResult(value: unknown): JsonObject | undefined {
  if (!isJsonObject(value) || !Object.keys(value).every((key) => RESULT_KEYS.has(key))) return undefined;
  const { content = [], structuredContent, isError, _meta = {} } = value;
  if (!Array.isArray(content) || !content.every(isContentBlock) || !isJsonObject(_meta)) return undefined;
  if (isError !== undefined && typeof isError !== 'boolean') return undefined;
  if (content.length > 0) return value;
  if (structuredContent !== undefined) return { ...value, ...jsonResult(structuredContent) };
  return isError === undefined ? undefined : { ...value, content };
}

function isContentBlock(block: unknown): boolean {
  const field = isJsonObject(block) ? CONTENT_FIELDS.get(block.type) : undefined;
  if (field === undefined || !isJsonObject(block)) return false;
  return field === 'resource' ? isJsonObject(block.resource) : typeof block[field] === 'string';
}

/** What a caller is told of a reply that is not a success. */
export function errorText(reply: RestReply, maxLength: number): string {
  const { status } = reply;
  if (status >= 300 && status < 400) return `HTTP ${status}. Redirects are not followed.`;
  const body = bodyOf(reply);
  if (body.kind === 'text') return `HTTP ${status}: ${cut(body.text, maxLength)}`;

  const error = body.kind === 'json' && isJsonObject(body.value) ? body.value.error : undefined;
  if (error === undefined || error === null || error === '') return `HTTP ${status}`;
  return cut(typeof error === 'string' ? error : JSON.stringify(error), maxLength);
}
