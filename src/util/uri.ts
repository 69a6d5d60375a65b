// A server may read a URI more loosely than it is written, so no guardrail can go by its spelling alone.
import { unescape } from 'node:querystring';
import { normalized } from './unicode.ts';

const SCHEME = /^([a-z][a-z\d+.-]*):/i;
const AFTER_SCHEME = /^(?:\/\/([^/?#]*))?([^?#]*)(\?[^#]*)?(#.*)?$/s;
const NOT_ASCII = /\P{ASCII}+/gu;
const PARENT_SEGMENT = /(^|[/:=])\.\.([/?#;]|$)/;

export const NETWORK_SCHEMES: ReadonlySet<string> = new Set(['http', 'https', 'ws', 'wss', 'ftp']);
/** Above what DNS allows. Converting to punycode takes quadratic time, so a longer host counts as not parsing. */
export const MAX_HOST_LENGTH = 300;

interface Parts {
  scheme: string | undefined;
  authority: string | undefined;
  path: string;
  query: string;
  fragment: string;
}

/** In lower case. */
export function schemeOf(uri: string): string | undefined {
  return SCHEME.exec(uri)?.[1]?.toLowerCase();
}

/** Drops what URL parsers drop: space and control characters around a URL, and tabs and line breaks in it. */
export function withoutIgnored(url: string): string {
  const text = url.trim();
  let start = 0;
  let end = text.length;
  while (start < end && text.charCodeAt(start) <= 0x20) start++;
  while (start < end && text.charCodeAt(end - 1) <= 0x20) end--;
  return text.slice(start, end).replaceAll(/[\t\n\r]/g, '');
}

export function withoutEscapes(text: string): string {
  // Given a stray `%`, `unescape` garbles all that is not ASCII, so that is escaped first.
  return text.includes('%') ? unescape(text.toWellFormed().replaceAll(NOT_ASCII, encodeURI)) : text;
}

function decoded(part: string): string {
  return normalized(withoutEscapes(part).replaceAll('\\', '/'));
}

function partsOf(text: string): Parts {
  const scheme = schemeOf(text);
  const written = scheme === undefined ? text : text.slice(scheme.length + 1);
  // URL parsers take any number of slashes before a web URL's host, or none.
  const rest = NETWORK_SCHEMES.has(scheme ?? '') ? written.replace(/^\/*/, '//') : written;
  const [, authority, path = '', query = '', fragment = ''] = AFTER_SCHEME.exec(rest) ?? [];
  return { scheme, authority, path, query, fragment };
}

/** As a file system reads it: without escapes, `.` and `..`, and without doubled or closing slashes. */
function plainPath(path: string): string {
  const segments: string[] = [];
  for (const segment of decoded(path).split('/')) {
    if (segment === '..') segments.pop();
    else if (segment !== '' && segment !== '.') segments.push(segment);
  }
  return segments.join('/');
}

/** As a URL parser reads it. There, `..` also undoes an empty segment, or a whole one with an escaped slash. */
function withoutDotSegments(path: string): string {
  const segments: string[] = [];
  for (const segment of path.split('/')) {
    if (/^(\.|%2e){2}$/i.test(segment)) segments.pop();
    else if (!/^(\.|%2e)$/i.test(segment)) segments.push(segment);
  }
  return segments.join('/');
}

/** In punycode, with an address in its usual form, and with no user, final dot or default port. */
function webHost(scheme: string, authority: string): string {
  const written = decoded(authority.slice(authority.lastIndexOf('@') + 1))
    .replaceAll(/\p{Default_Ignorable_Code_Point}/gu, '')
    .replace(/:0+(?=\d)/, ':');
  const mayParse = written.length <= MAX_HOST_LENGTH && !/[/?#@]/.test(written);
  const parsed = mayParse ? URL.parse(`${scheme}://${written}`)?.host : undefined;
  return (parsed ?? written.toLowerCase()).replace(/\.(?=(:\d+)?$)/, '');
}

function format({ scheme, authority, path, query, fragment }: Parts): string {
  if (scheme !== undefined && NETWORK_SCHEMES.has(scheme)) {
    return `${scheme}://${webHost(scheme, authority ?? '')}/${plainPath(path)}${decoded(query)}`;
  }
  const host = authority === undefined ? undefined : decoded(authority).toLowerCase();
  // A file has no query, and a server that only cuts off `file://` takes the host for a folder.
  if (scheme === 'file') return `file:///${plainPath(host === 'localhost' ? path : `${host ?? ''}/${path}`)}`;

  const start = (scheme === undefined ? '' : `${scheme}:`) + (host === undefined ? '' : `//${host}/`);
  return start + plainPath(path) + decoded(query + fragment);
}

/** The one form in which conditions, access rules and filters compare URIs. It is never sent anywhere. */
export function canonicalUri(uri: string): string {
  return format(partsOf(withoutIgnored(uri).replaceAll('\\', '/')));
}

/** The canonical form of each URI that a server may take this one for. They differ on `\`, `..` and a file's host. */
export function readingsOf(uri: string): string[] {
  const text = withoutIgnored(uri);
  const readings = [...new Set([text.replaceAll('\\', '/'), text])].map(partsOf);
  if (hasParentSegment(text)) {
    readings.push(...readings.map((parts) => ({ ...parts, path: withoutDotSegments(parts.path) })));
  }
  const filesWithHost = readings.filter(({ scheme, authority }) => scheme === 'file' && authority);
  readings.push(...filesWithHost.map((parts) => ({ ...parts, authority: '' })));
  return [...new Set(readings.map(format))];
}

/** With `?` and `#` as ordinary characters of its path. */
export function withLiteralQuery(uri: string): string {
  return uri.replaceAll('?', '%3F').replaceAll('#', '%23');
}

/** Each rule and each hook of a call asks about the same URI, which may be long. */
let last: { uri: string; resources: readonly string[] } | undefined;

/** The resources that a read of this URI may reach. A server may also ignore its query and fragment, or not know them. */
export function resourcesAt(uri: string): readonly string[] {
  if (last?.uri === uri) return last.resources;
  const spellings = new Set([
    uri,
    uri.replace(/#.*/s, ''),
    uri.replace(/[?#].*/s, ''),
    withLiteralQuery(uri),
  ]);
  last = { uri, resources: [...new Set([...spellings].flatMap(readingsOf))] };
  return last.resources;
}

/** Decoded, in lower case and with single slashes. It parses nothing, so it also suits a pattern. */
export function foldedUri(uri: string): string {
  const segments = decoded(withoutIgnored(uri)).toLowerCase().split('/');
  return segments.filter((segment) => segment !== '' && segment !== '.').join('/');
}

/** Whether it has a `..` segment, however that is escaped. Servers differ on where such a URI leads. */
export function hasParentSegment(uri: string): boolean {
  return PARENT_SEGMENT.test(decoded(withoutIgnored(uri)));
}
