import type { Detector, Sink } from '../../../shared/detectors.ts';
import { Alphabet } from '../../../shared/sieve/runs.ts';
import { endOfMatch } from '../../../shared/sticky.ts';
import { followsEscape } from '../boundaries.ts';
import { endsInCrc32 } from './checksums.ts';
import { isStandIn } from './stand-ins.ts';
import { MARKED_RULES, rulesByPrefix, SHORTEST_MARKED, type MarkedRule, type Rule } from './token-rules.ts';
import { isDigest, runStarts } from './values.ts';
import { isMadeOfWords } from './words.ts';

/** Every token holds such a run, though it may start before it, as `SG.` does. */
const ALPHABET = new Alphabet(/[\w+-]/);
const SHORTEST_RUN = 16;
/** How far before its first run, and how far into it, a token may start. */
const REACH_BACK = 48;
const REACH_FORWARD = 24;
const SAMPLE_STEP = 3;

const OTHER = 0;
const ALPHANUMERIC = 1;
/** It may be part of a token, and a token may start after it. */
const JOINER = 2;
const CLASSES = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  if (/[A-Za-z\d]/.test(character)) return ALPHANUMERIC;
  return /[_+./:|~$!%-]/.test(character) ? JOINER : OTHER;
});

function classOf(code: number): number {
  return code < CLASSES.length ? (CLASSES[code] ?? OTHER) : OTHER;
}

const BASE64_BEFORE = /(?<=([A-Za-z\d+/]{24})[+/])/y;
const BASE64_AFTER = /[+/][A-Za-z\d+/]{12}/y;
const PUNCTUATED = /[^A-Za-z\d+/=]/;

/** Any few letters turn up in enough base64, so a match that is itself base64 has to stand apart. */
function isInsideBase64(text: string, start: number, end: number): boolean {
  if (PUNCTUATED.test(text.slice(start, end))) return false;
  BASE64_BEFORE.lastIndex = start;
  BASE64_AFTER.lastIndex = end;
  const neighbour = BASE64_BEFORE.exec(text)?.[1] ?? BASE64_AFTER.exec(text)?.[0];
  return neighbour !== undefined && /[A-Z].*[A-Z]/.test(neighbour) && !isMadeOfWords(neighbour);
}

/** Returns the end of the rule's match, be it a token or a stand-in, or else `start`. */
function tryRule({ kind, prefix, body, check }: Rule, text: string, start: number, sink: Sink): number {
  const end = endOfMatch(body, text, start + prefix.length);
  if (end === undefined) return start;
  const token = text.slice(start, end);
  const isToken = check ? check(token) : !isMadeOfWords(token.slice(prefix.length)) && !isStandIn(token);
  if (isToken && !isDigest(text, start) && !isInsideBase64(text, start, end)) sink.add(start, end, kind);
  return end;
}

/** A few samples show that most words end too soon. */
function mayHoldMarked(text: string, start: number): boolean {
  if (start + SHORTEST_MARKED > text.length) return false;
  for (let at = start + SHORTEST_MARKED - 1; at > start; at -= SAMPLE_STEP) {
    if (classOf(text.charCodeAt(at)) === OTHER) return false;
  }
  return true;
}

/** Most prefixes differ from a word in their last character, which is quicker to compare than the whole. */
function hasPrefix(text: string, start: number, { prefix }: Rule): boolean {
  const last = prefix.length - 1;
  if (start + last >= text.length || text.charCodeAt(start + last) !== prefix.charCodeAt(last)) return false;
  return text.startsWith(prefix, start);
}

function hasMark(text: string, start: number, { code, first, last }: MarkedRule): boolean {
  const limit = Math.min(start + last + 1, text.length);
  for (let at = start + first; at < limit; at++) {
    if (text.charCodeAt(at) === code) return true;
  }
  return false;
}

function tryAt(text: string, start: number, sink: Sink): number {
  for (const rule of rulesByPrefix(text, start)) {
    const end = hasPrefix(text, start, rule) ? tryRule(rule, text, start, sink) : start;
    if (end > start) return end;
  }
  if (!mayHoldMarked(text, start)) return start;
  for (const marked of MARKED_RULES) {
    const end = hasMark(text, start, marked) ? tryRule(marked.rule, text, start, sink) : start;
    if (end > start) return end;
  }
  return start;
}

/** A token starts a word. Inside a run it may follow only a label of letters, as in `TOKEN_ghp_…`. */
function findToken(text: string, run: number, cursor: number, sink: Sink): number {
  let at = run;
  const earliest = Math.max(cursor, run - REACH_BACK);
  while (at > earliest && classOf(text.charCodeAt(at - 1)) !== OTHER) at--;

  let startsWord = at === 0 || classOf(text.charCodeAt(at - 1)) !== ALPHANUMERIC;
  const afterEscape = followsEscape(text, at + 1) ? at + 1 : -1;
  for (const limit = Math.min(text.length, run + REACH_FORWARD); at < limit; at++) {
    const code = text.charCodeAt(at);
    const isAlphanumeric = classOf(code) === ALPHANUMERIC;
    if (isAlphanumeric && (startsWord || at === afterEscape)) {
      const end = tryAt(text, at, sink);
      if (end > at) return end;
    }
    if (at >= run && !isLabelCharacter(code)) break;
    startsWord = !isAlphanumeric;
  }
  return at;
}

/** A letter, `_`, `-` or a diff's `+`. */
function isLabelCharacter(code: number): boolean {
  const letter = code | 0x20;
  return (letter >= 0x61 && letter <= 0x7a) || code === 0x5f || code === 0x2d || code === 0x2b;
}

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
