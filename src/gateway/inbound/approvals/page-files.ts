import type { IncomingHttpHeaders } from 'node:http';
import { loadAssets, type Asset } from '../../../net/web-page.ts';
import type { CallError } from '../../call-error.ts';
import type { Exchange } from '../../call/exchange.ts';
import { NOT_FOUND } from '../plain-json.ts';

const PAGE = 'index.html';

let assets: Promise<Map<string, Asset>> | undefined;

/** Some HTTP libraries ask for HTML by default, but they bring a credential. */
function isBrowser({ accept = '', authorization }: IncomingHttpHeaders): boolean {
  return authorization === undefined && accept.includes('text/html');
}

/** The file of the page that a request asks for, if it asks for one. */
export function pageFileFor({ request }: Exchange, name: string | undefined): string | undefined {
  if (request.method !== 'GET') return undefined;
  if (name !== undefined && /\.(js|css)$/.test(name)) return name;
  return isBrowser(request.headers) ? PAGE : undefined;
}

/** The way from the page's address to its files. It is relative, as a proxy may have put a prefix before the path. */
function folderFrom(path: string): string {
  if (path === '/approvals') return 'approvals';
  return path !== '/approvals/' && path.endsWith('/') ? '..' : '.';
}

/** The files are the same for everyone and every request, so they need no credential. */
export async function servePageFile(exchange: Exchange, name: string): Promise<CallError | undefined> {
  const asset = (await (assets ??= loadAssets('approvals'))).get(name);
  if (asset === undefined) return NOT_FOUND;
  const text = name === PAGE ? asset.text.replaceAll('{folder}', folderFrom(exchange.path)) : asset.text;
  return exchange.send(200, { 'content-type': asset.type }, text);
}
