import { isUtf8 } from 'node:buffer';
import type { Notification } from './jsonrpc.ts';

export const VERSION_HEADER = 'mcp-protocol-version';
export const SESSION_HEADER = 'mcp-session-id';
export const METHOD_HEADER = 'mcp-method';
export const NAME_HEADER = 'mcp-name';

const NAME_PARAMS = new Map([
  ['tools/call', 'name'],
  ['prompts/get', 'name'],
  ['resources/read', 'uri'],
  ['tasks/get', 'taskId'],
  ['tasks/update', 'taskId'],
  ['tasks/cancel', 'taskId'],
]);

const PLAIN = /^(?! )[\x20-\x7e]*(?<! )$/;
const WRAPPED = /^=\?base64\?(.*)\?=$/;

/** What a modern request repeats in its Mcp-Name header. */
export function mirroredName({ method, params }: Notification): string | undefined {
  const key = NAME_PARAMS.get(method);
  const name = key === undefined ? undefined : params?.[key];
  return typeof name === 'string' ? name : undefined;
}

export function encodeHeaderValue(value: string): string {
  if (PLAIN.test(value) && !WRAPPED.test(value)) return value;
  return `=?base64?${Buffer.from(value).toString('base64')}?=`;
}

/** Undefined if the header is missing or malformed. */
export function decodeHeaderValue(header: string | string[] | undefined): string | undefined {
  if (typeof header !== 'string' || !PLAIN.test(header)) return undefined;
  const encoded = WRAPPED.exec(header)?.[1];
  if (encoded === undefined) return header;
  // Node's decoder skips what it does not understand, so only encoding the bytes again shows a fault.
  const bytes = Buffer.from(encoded, 'base64');
  return bytes.toString('base64') === encoded && isUtf8(bytes) ? bytes.toString() : undefined;
}
