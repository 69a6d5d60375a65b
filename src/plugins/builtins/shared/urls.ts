import { unescape } from 'node:querystring';
import { domainToASCII, domainToUnicode } from 'node:url';
import { MAX_HOST_LENGTH, NETWORK_SCHEMES, schemeOf, withoutIgnored } from '../../../util/uri.ts';
import { canonicalHost } from './domains.ts';
import { walkStrings } from './walk.ts';

/** The parts of a URL that decide where it leads. */
export interface Destination {
  /** In lower case. Undefined if the text starts with none. */
  scheme: string | undefined;
  /** As a browser reads it: empty if there is none, and undefined if the URL does not parse. */
  hostname: string | undefined;
  /** Every host that a client might connect to, in canonical form. Parsers disagree on `a\@b`, for one. */
  hosts: string[];
}

/** A URL in a tool's argument. */
export interface FoundUrl {
  url: string;
  /** `whole`: the value is this URL. `embedded`: it is part of a text. `bare`: the value may be a host. */
  form: 'whole' | 'embedded' | 'bare';
}

const MAX_AUTHORITY_LENGTH = 8192;
const MAX_ECHO_LENGTH = 2048;

// Browsers take any slashes after a network scheme, or none.
const NETWORK_AUTHORITY = /^([/\\]*)([^/?#]*)/;
const OTHER_AUTHORITY = /^([/\\]{2})([^/?#]*)/;
const LEADING_HOST = /^(?:\[[^\]]*\]|(?:[\w.-]|[^\0-\x7f])*)/;

const URL_START = /^(?:[a-z][a-z\d+.-]{0,31}:\/\/|(?:https?|wss?|ftp):(?! )|file:[/\\])/i;
const URL_OPENING = /(?:https?|wss?|ftp|file):(?:\\?\/|\\){2}|(?<![a-z\d])[a-z][a-z\d+]{0,31}:\/\//gi;
const WORD = /[^\s<>"'`]+/g;
const BARE_HOST = /^(?:\/\/)?[^\s/?#]{1,2048}(?:[/?#]|$)/;
const CLOSING_PUNCTUATION = '.,;:!?)}*\\';

export function destinationOf(url: string): Destination {
  const text = withoutIgnored(url);
  const scheme = schemeOf(text);
  if (scheme === undefined) return { scheme, hostname: undefined, hosts: [] };

  const syntax = NETWORK_SCHEMES.has(scheme) ? NETWORK_AUTHORITY : OTHER_AUTHORITY;
  const [, slashes = '', authority = ''] = syntax.exec(text.slice(scheme.length + 1)) ?? [];
  const written = [authority, authority.split('\\', 1)[0] ?? ''].map((part) =>
    part.slice(part.lastIndexOf('@') + 1),
  );
  const fits =
    authority.length <= MAX_AUTHORITY_LENGTH && written.every(({ length }) => length <= MAX_HOST_LENGTH);
  const hostname = fits ? parsedHostname(scheme, slashes + authority) : undefined;

  const readings = new Set([hostname ?? '', ...written.map(plainHost)]);
  readings.delete('');
  const hosts = new Set(readings.values().map(canonicalHost));
  return { scheme, hostname, hosts: [...hosts] };
}

/** Passes each URL in a tool's arguments to `judge`, until it objects to one. */
export function firstObjection<Objection>(
  args: unknown,
  judge: (found: FoundUrl) => Objection | undefined,
): Objection | undefined {
  let objection: Objection | undefined;
  const check = (text: string): void => {
    if (objection !== undefined) return;
    objection = urlsIn(text)
      .map(judge)
      .find((verdict) => verdict !== undefined);
  };
  // The names of the arguments themselves are the tool's choice, not the caller's.
  walkStrings(args, { text: check, key: (key, { depth }) => (depth > 1 ? check(key) : undefined) });
  return objection;
}

/** Together they are at most three times as long as the value. */
function* urlsIn(value: string): Generator<FoundUrl> {
  const trimmed = value.trim();
  const compact = withoutIgnored(trimmed);
  const isOneWord = !/\s/.test(trimmed);
  if (URL_START.test(compact)) {
    if (isOneWord || destinationOf(compact).hostname !== undefined) yield { url: trimmed, form: 'whole' };
  } else if (BARE_HOST.test(compact)) {
    yield { url: `https://${compact}`, form: 'bare' };
  }

  if (!/:[/\\]/.test(value)) return;
  for (const [word] of value.matchAll(WORD)) {
    for (const url of urlsInWord(word)) if (url !== trimmed) yield { url, form: 'embedded' };
  }
}

/** A URL as a violation may quote it. */
export function echo(url: string): string {
  return url.slice(0, MAX_ECHO_LENGTH);
}

/** The first URL runs to the end of the word. Each one inside it runs to the start of the next. */
function* urlsInWord(word: string): Generator<string> {
  const openings = [...word.matchAll(URL_OPENING)];
  for (const [position, { index, 0: opening }] of openings.entries()) {
    let end = position === 0 ? word.length : (openings[position + 1]?.index ?? word.length);
    while (end > index && CLOSING_PUNCTUATION.includes(word.charAt(end - 1))) end--;
    if (end > index + opening.length) yield word.slice(index, end);
  }
}

function parsedHostname(scheme: string, authority: string): string | undefined {
  const hostname = URL.parse(`${scheme}:${authority}/`)?.hostname;
  if (!hostname?.includes('xn--') || !NETWORK_SCHEMES.has(scheme)) return hostname;
  // The parser lets broken punycode through.
  const decoded = domainToUnicode(hostname);
  return !/(?:^|\.)xn--/.test(decoded) && domainToASCII(decoded) === hostname ? hostname : undefined;
}

/** The host as a lenient client reads it: up to whatever cannot be in a name. */
function plainHost(written: string): string {
  const visible = unescape(written).replaceAll(/\p{Default_Ignorable_Code_Point}/gu, '');
  return LEADING_HOST.exec(visible.slice(0, MAX_HOST_LENGTH))?.[0] ?? '';
}
