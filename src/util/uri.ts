// A server may read a URI more loosely than it is written, so no guardrail can go by its spelling alone.
import { unescape } from 'node:querystring';

const PARTS = /^(?:([a-z][a-z\d+.-]*):)?(?:\/\/([^/?#]*))?([^?#]*)(\?[^#]*)?(#.*)?$/is;
const DEFAULT_PORTS = new Map(Object.entries({ http: 80, https: 443, ws: 80, wss: 443, ftp: 21 }));
const PARENT_SEGMENT = /(^|[/:=])\.\.([/?#;]|$)/;

/** Parsers of URLs skip tabs and line breaks, and take a backslash for a slash. */
function cleaned(uri: string): string {
  return uri
    .trim()
    .replaceAll(/[\t\r\n]/g, '')
    .replaceAll('\\', '/');
}

function decoded(part: string): string {
  return unescape(part).replaceAll('\\', '/').normalize();
}

/** Without escapes, `.` and `..`, and without doubled or closing slashes. */
function plainPath(path: string): string {
  const segments: string[] = [];
  for (const segment of decoded(path).split('/')) {
    if (segment === '..') segments.pop();
    else if (segment !== '' && segment !== '.') segments.push(segment);
  }
  return segments.join('/');
}

/** The one form in which conditions, access rules and filters compare URIs. It is never sent anywhere. */
export function canonicalUri(uri: string): string {
  const [, written, authority, path = '', query = '', fragment = ''] = PARTS.exec(cleaned(uri)) ?? [];
  const scheme = written?.toLowerCase();
  const host = authority === undefined ? undefined : decoded(authority).toLowerCase();

  // A file has no query, and a server that only cuts off `file://` takes the host for a folder.
  if (scheme === 'file') return `file:///${plainPath(host === 'localhost' ? path : `${host ?? ''}/${path}`)}`;

  const port = DEFAULT_PORTS.get(scheme ?? '');
  if (host !== undefined && port !== undefined) {
    const withoutUser = host.slice(host.lastIndexOf('@') + 1);
    const plainHost = withoutUser.replace(new RegExp(`\\.?(:0{0,8}${port}|:)?$`), '');
    return `${scheme}://${plainHost}/${plainPath(path)}${decoded(query)}`;
  }

  const start = (scheme === undefined ? '' : `${scheme}:`) + (host === undefined ? '' : `//${host}/`);
  return start + plainPath(path) + decoded(query + fragment);
}

/** Whether it has a `..` segment, however that is escaped. Servers differ on where such a URI leads. */
export function hasParentSegment(uri: string): boolean {
  return PARENT_SEGMENT.test(decoded(cleaned(uri)));
}
