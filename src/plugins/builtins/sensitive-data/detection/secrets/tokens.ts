import type { Detector, Sink } from '../../../shared/detectors.ts';
import { Alphabet } from '../../../shared/sieve/runs.ts';
import { followsEscape } from '../personal/boundaries.ts';
import { endsInCrc32 } from './checksums.ts';
import { FORMATS } from './formats/index.ts';
import { isStandIn } from './stand-ins.ts';
import { runStarts } from './values.ts';
import { isMadeOfWords } from './words.ts';

interface Rule {
  kind: string;
  prefix: string;
  body: RegExp;
  check: ((token: string) => boolean) | undefined;
}

/** Every token holds such a run, though it may start before it, as `SG.` does. */
const ALPHABET = new Alphabet(/[\w+-]/);
const SHORTEST_RUN = 16;
/** How far before its first run, and how far into it, a token may start. */
const REACH_BACK = 48;
const REACH_FORWARD = 24;

const OTHER = 0;
const ALPHANUMERIC = 1;
/** It may be part of a token, and a token may start after it. */
const JOINER = 2;
const CLASSES = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  if (/[A-Za-z\d]/.test(character)) return ALPHANUMERIC;
  return /[_+./:|~$!%-]/.test(character) ? JOINER : OTHER;
});

function classAt(text: string, index: number): number {
  const code = index >= 0 && index < text.length ? text.charCodeAt(index) : 0;
  return code < CLASSES.length ? (CLASSES[code] ?? OTHER) : OTHER;
}

function firstPair(text: string, at: number): number {
  return (text.charCodeAt(at) << 7) | text.charCodeAt(at + 1);
}

const RULES: readonly Rule[] = FORMATS.flatMap(([provider, what, prefixes, { source }, check]) => {
  const body = new RegExp(`(?:${source})(?![A-Za-z\\d])`, 'y');
  return prefixes.split(' ').map((prefix) => ({ kind: `${provider}_${what}`, prefix, body, check }));
}).toSorted((a, b) => b.prefix.length - a.prefix.length);

const BY_FIRST_PAIR = Map.groupBy(
  RULES.filter(({ prefix }) => prefix !== ''),
  ({ prefix }) => firstPair(prefix, 0),
);
const UNPREFIXED = RULES.filter(({ prefix }) => prefix === '');
const ANY_UNPREFIXED = new RegExp(UNPREFIXED.map(({ body }) => body.source).join('|'), 'y');

const BASE64_BEFORE = /(?<=([A-Za-z\d+/]{24})[+/])/y;
const BASE64_AFTER = /[+/][A-Za-z\d+/]{12}/y;
const DIGEST_LABEL = /(?<=sha(?:1|256|384|512)[=:-]-?)/y;
const PUNCTUATED = /[^A-Za-z\d+/=]/;

/** Any few letters turn up in enough base64, so a match that is itself base64 has to stand apart. */
function isInsideBase64(text: string, start: number, end: number): boolean {
  if (PUNCTUATED.test(text.slice(start, end))) return false;
  BASE64_BEFORE.lastIndex = start;
  BASE64_AFTER.lastIndex = end;
  const neighbour = BASE64_BEFORE.exec(text)?.[1] ?? BASE64_AFTER.exec(text)?.[0];
  return neighbour !== undefined && /[A-Z].*[A-Z]/.test(neighbour) && !isMadeOfWords(neighbour);
}

function isDigest(text: string, start: number): boolean {
  DIGEST_LABEL.lastIndex = start;
  return DIGEST_LABEL.test(text);
}

/** Returns the end of the first rule that fits, be it a token or a stand-in, or else `start`. */
function tryRules(rules: readonly Rule[], text: string, start: number, sink: Sink): number {
  for (const { kind, prefix, body, check } of rules) {
    if (!text.startsWith(prefix, start)) continue;
    body.lastIndex = start + prefix.length;
    if (!body.test(text)) continue;
    const end = body.lastIndex;
    const token = text.slice(start, end);
    const isToken = check ? check(token) : !isMadeOfWords(token.slice(prefix.length)) && !isStandIn(token);
    if (isToken && !isDigest(text, start) && !isInsideBase64(text, start, end)) sink.add(start, end, kind);
    return end;
  }
  return start;
}

function tryAt(text: string, start: number, sink: Sink): number {
  const rules = BY_FIRST_PAIR.get(firstPair(text, start));
  const end = rules ? tryRules(rules, text, start, sink) : start;
  if (end > start) return end;
  ANY_UNPREFIXED.lastIndex = start;
  return ANY_UNPREFIXED.test(text) ? tryRules(UNPREFIXED, text, start, sink) : start;
}

/** A token starts a word. Inside a run it may follow only a label of letters, as in `TOKEN_ghp_…`. */
function findToken(text: string, run: number, cursor: number, sink: Sink): number {
  let at = run;
  const earliest = Math.max(cursor, run - REACH_BACK);
  while (at > earliest && classAt(text, at - 1) !== OTHER) at--;

  let startsWord = classAt(text, at - 1) !== ALPHANUMERIC;
  for (; at < run + REACH_FORWARD; at++) {
    const current = classAt(text, at);
    if (current === ALPHANUMERIC && startsWord) {
      const end = tryAt(text, at, sink);
      if (end > at) return end;
    }
    if (at >= run && !isLabelCharacter(text.charCodeAt(at))) break;
    startsWord = current !== ALPHANUMERIC || followsEscape(text, at + 1);
  }
  return at;
}

/** A letter, `_`, `-` or a diff's `+`. */
function isLabelCharacter(code: number): boolean {
  const letter = code | 0x20;
  return (letter >= 0x61 && letter <= 0x7a) || code === 0x5f || code === 0x2d || code === 0x2b;
}

export const TOKEN_KINDS: readonly string[] = [...new Set(RULES.map(({ kind }) => kind))];

const CHECKSUMMED = /(?:gh[opusr]|npm)_[A-Za-z\d]{36}/y;

/** With the right checksum a token is certain, even where it is joined to other letters. */
function findChecksummed(text: string, at: number, cursor: number, sink: Sink): number {
  CHECKSUMMED.lastIndex = at;
  const token = CHECKSUMMED.exec(text)?.[0];
  if (token === undefined || !endsInCrc32(token.slice('npm_'.length))) return cursor;
  sink.add(at, at + token.length, token.startsWith('npm') ? 'npm_token' : 'github_token');
  return at + token.length;
}

/** For a token that its runs do not lead to. It starts `offset` characters from the clue. */
function tokenNear(clue: RegExp, offset: number): Detector<string> {
  return {
    type: 'secret',
    clue,
    find: (text, at, cursor, sink) => (at + offset < 0 ? cursor : tryAt(text, at + offset, sink)),
  };
}

export const TOKEN_DETECTORS: readonly Detector<string>[] = [
  { type: 'secret', clue: runStarts(ALPHABET, SHORTEST_RUN), find: findToken },
  { type: 'github_token', clue: /[gn][hp][mopusr]_/, find: findChecksummed },
  // Dots and tildes cut Azure's client secret into short runs, and Telegram's URLs join the token to `bot`.
  tokenNear(/Q~[\w~.-]{3}/, -4),
  tokenNear(/\/bot\d/, 4),
];
