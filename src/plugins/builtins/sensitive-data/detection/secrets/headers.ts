import type { Detector, Sink } from '../../../shared/detectors.ts';
import { isPassword } from './passwords.ts';
import { isStandIn } from './stand-ins.ts';
import { joined, valuesOf } from './values.ts';
import { isMadeOfWords } from './words.ts';

/** From a header's name to its value: in HTTP, JSON, YAML, a hash, a call or a subscript. */
const TO_VALUE = /(?:\\{0,15}["'`]\]?)?[ \t]{0,4}(?::|=>?|(?<=["']),)[ \t]{0,8}\[?(?:[bf]?\\{0,15}["'`])?/;
const SCHEME =
  /(?:Bearer|Basic|Token|Bot|Api-?Key|Key|OAuth|DPoP|JWT|Negotiate|NTLM|SSWS|Splunk|GenieKey|SharedKey|AWS|[\w-]{1,20}-(?:token|key))/;
const CREDENTIALS = /(?<value>[\w~+/][\w.~+/:|%-]*[\w~+/]={0,2})(?![\w(=])/;

/** What tests and manuals send, such as `test-token-1`. */
const SAMPLE_TOKEN = /^[a-z_-]{0,30}token[\d_-]{0,7}$/i;

/** `Basic` and base64 of `user:password`. */
function isBasicPair(value: string): boolean {
  const pair = /^[ -9;-~]*:([ -~]*)$/.exec(Buffer.from(value, 'base64').toString('latin1'));
  return pair !== null && (isPassword(pair[1] ?? '') || pair[0].length > 24);
}

function isCredential(value: string, { groups }: RegExpExecArray): boolean {
  const scheme = groups?.scheme?.toLowerCase();
  if (scheme === 'basic' && Buffer.from(value, 'base64').includes(':')) return isBasicPair(value);
  const isName = isMadeOfWords(value) && !/\d/.test(value);
  if (isName || SAMPLE_TOKEN.test(value) || /^[A-Z_]+$/.test(value) || isShortened(value)) return false;
  return scheme === undefined
    ? value.length >= 16 && /\d/.test(value) && !isMadeOfWords(value)
    : value.length >= 8;
}

/** Or it is a JWT, which has a detector that knows the samples. */
function isShortened(value: string): boolean {
  return value.includes('...') || /^eyJ[\w-]*\.eyJ/.test(value);
}

const SCHEME_AND_CREDENTIALS = joined(
  'i',
  new RegExp(
    `(?:(?<scheme>${SCHEME.source}) {1,4}(?:(?:token|key)=(?:\\\\{0,15}")?)?|[a-z][\\w-]{1,20} (?=[\\w+/]{16}))?`,
  ),
  CREDENTIALS,
);
const AUTHORIZATION = joined(
  'i',
  /(?<=(?:[^a-z]|^|\\[nrt]|proxy)auth)orization/,
  TO_VALUE,
  SCHEME_AND_CREDENTIALS,
);
/** Without the header's name, the value itself has to look random. */
const BARE_BEARER = joined('i', /bearer /, CREDENTIALS);
/** The secret parameters of Digest, OAuth 1 and AWS's signature. */
const SIGNED_PARAMETER = joined(
  'i',
  /orization/,
  TO_VALUE,
  /(?:Digest|OAuth|AWS4-\S{1,20}) [^\n]{0,600}?(?:response|signature)=(?:\\{0,15}")?(?<value>[\w%+/]{20,128}={0,2})/,
);

/** Without the header's name, `Basic` has to be followed by a user and a password. */
const BARE_BASIC = /Basic (?<value>[A-Za-z\d+/]{8,400}={0,2})(?![\w=])/;

/** The header's name, or curl's option. */
const COOKIE_HEADER = new RegExp(
  String.raw`cookie${TO_VALUE.source}|(?:(?<=--)cookie|(?<=\bcurl(?: [^\n|;]{0,300})?) -b) (?:\\{0,15}["'])?`,
  'iy',
);
const COOKIE =
  /([\w.$%[\]#!*|~-]{1,128})(?:=(?:\\{0,15}"(?=[^\s",;}\]]))?([^\s;,"'`\\]*)(?:\\{0,15}"(?=;))?)?(?:, \d\d[ -][\w :-]{1,24})?(; ?)?/y;
const ATTRIBUTE = /^(?:path|domain|expires|max-age|samesite|priority|version|comment)$/i;
const TELLING_NAME = /sess|sid|token|auth|jwt|[cx]srf|login|remember|secret|key/i;

/** A cookie such as `theme=dark` is no credential. */
function mayBeCredential(name: string, value: string): boolean {
  if (value.length < 6 || ATTRIBUTE.test(name) || isStandIn(value) || /[$({<]/.test(value)) return false;
  if (TELLING_NAME.test(name)) return /\d/.test(value) || !isMadeOfWords(value);
  return value.length >= 16 && !isMadeOfWords(value.replace(/[_-]\d{1,8}$/, ''));
}

function findCookies(text: string, from: number, sink: Sink): number {
  let at = from;
  for (let hasMore = true; hasMore;) {
    COOKIE.lastIndex = at;
    const match = COOKIE.exec(text);
    if (!match) break;
    const [whole, name = '', value = '', separator] = match;
    const start = at + whole.indexOf(value, name.length + 1);
    if (mayBeCredential(name, value)) sink.add(start, start + value.length);
    at += whole.length;
    hasMore = separator !== undefined;
  }
  return at;
}

const AUTHORIZATION_CLUE = /orization/i;

export const HEADER_DETECTORS: readonly Detector<string>[] = [
  { type: 'authorization', clue: AUTHORIZATION_CLUE, find: valuesOf(AUTHORIZATION, isCredential) },
  { type: 'authorization', clue: AUTHORIZATION_CLUE, find: valuesOf(SIGNED_PARAMETER) },
  {
    type: 'authorization',
    clue: /bearer /i,
    find: valuesOf(BARE_BEARER, isCredential),
  },
  { type: 'authorization', clue: /Basic /, find: valuesOf(BARE_BASIC, isBasicPair) },
  {
    type: 'cookie',
    clue: /cookie| -b /i,
    find: (text, at, cursor, sink) => {
      COOKIE_HEADER.lastIndex = at;
      return COOKIE_HEADER.test(text) ? findCookies(text, COOKIE_HEADER.lastIndex, sink) : cursor;
    },
  },
];
