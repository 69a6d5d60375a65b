import type { RestTool } from '../api/fields/rest-tool.ts';

/** Where a REST tool's calls go. The path and the query are templates; the origin never is. */
export interface Endpoint {
  origin: URL;
  path: string;
  /** Its `name=value` pairs, as they were written. */
  query: string[];
}

export type BodyFormat = 'json' | 'form' | 'multipart' | 'text';

export const DEFAULT_TIMEOUT_MS = 20_000;
export const SLOT = /\{([\w.-]+)\}/g;

export function slotsOf(template: string): string[] {
  return Array.from(template.matchAll(SLOT), ([, name = '']) => name);
}

/** Cuts by hand, since `URL` would encode the slots and respell a signed query. */
export function splitUrl(text: string): { authority: string; path: string; query: string[] } {
  const [, authority = '', path = '', query = ''] =
    /^(https?:\/\/[^/\\?#]*)?([^?#]*)(?:\?([^#]*))?/.exec(text) ?? [];
  return { authority, path, query: query.split('&').filter(Boolean) };
}

/** `baseUrl` and `pathTemplate` each take the place of their part of `url`. Undefined if there is no host. */
export function endpointOf({ url = '', baseUrl, pathTemplate }: RestTool): Endpoint | undefined {
  const whole = splitUrl(url);
  const base = baseUrl === undefined ? { ...whole, path: '' } : splitUrl(baseUrl);
  const own = pathTemplate ? splitUrl(pathTemplate) : { ...whole, query: [] };
  const origin = URL.parse(base.authority);
  const path = own.path === '' ? base.path : base.path.replace(/\/$/, '') + own.path;
  return origin
    ? { origin, path: path.replace(/^\/*/, '/'), query: [...whole.query, ...own.query] }
    : undefined;
}

/** An entry names one host exactly. It narrows the scheme and the port only if it gives them. */
export function isAllowlisted(origin: URL, allowlist: readonly string[] = []): boolean {
  const portOf = (url: URL): string => url.port || (url.protocol === 'https:' ? '443' : '80');
  const admits = (entry: string): boolean => {
    const allowed = URL.parse(entry.includes('://') ? entry : `${origin.protocol}//${entry}`);
    if (allowed?.protocol !== origin.protocol || allowed.hostname !== origin.hostname) return false;
    return !/:\d+$/.test(entry) || portOf(allowed) === portOf(origin);
  };
  return allowlist.length === 0 || allowlist.some(admits);
}

export function bodyFormatOf(contentType = 'application/json'): BodyFormat {
  const type = contentType.replace(/;.*/, '').trim().toLowerCase();
  if (type === 'application/x-www-form-urlencoded') return 'form';
  if (type === 'multipart/form-data') return 'multipart';
  return /[/+]json$/.test(type) ? 'json' : 'text';
}
