import { keyedValue, matchesOf, type Detector } from '../shared/detectors.ts';
import { Alphabet } from '../shared/sieve/runs.ts';
import type { SecretType } from './config.ts';
import { PRIVATE_KEY_HEADER } from './private-key.ts';

const AWS_LABEL = /aws|secret[_a-]/i;
/** It spares words such as "laws" a search. `NEARBY` takes up to 40 code units. */
const AWS_KIND = { clue: /secret|access/i, within: 'aws'.length + 40 };
const TOKEN_LABEL = /x[_-]api|api[_kt-]|access[_t-]|bearer[_t-]|auth[_t-]/i;

/** Up to 20 code points of one line. */
const NEARBY = String.raw`(?:[^\n\udc00-\udfff][\udc00-\udfff]?){0,20}`;
const AWS_SECRET = new RegExp(
  String.raw`aws${NEARBY}(?:secret|access)${NEARBY}[:=]\s*["']?([a-z0-9/+=]{40})`,
  'i',
);
// A run of base64 that is followed by more of it, or by more padding, is not whole.
const BASE64 =
  /(?<![A-Za-z0-9+/])(?:[A-Za-z0-9+/]{24}[A-Za-z0-9+/]*={0,2}|[A-Za-z0-9+/]{22}==|[A-Za-z0-9+/]{23}=)(?![A-Za-z0-9+/=])/;
// The first part is consumed even when the rest is missing, so that `eyJ-eyJ-…` is read only once.
const JWT = /\b(?=(eyJ[\w-]{10}[\w-]*\.eyJ[\w-]{10}[\w-]*\.[\w-]{10}[\w-]*\b)|)eyJ[\w-]*/;

/** For a pattern that has no clue but its length: it is tried where a run of `least` letters starts. */
function runsOf(letter: RegExp, least: number): (text: string) => number[] {
  const alphabet = new Alphabet(letter);
  return (text) => alphabet.runsIn(text, least).map(({ start }) => start);
}

export const DETECTORS: readonly Detector<SecretType>[] = [
  { type: 'aws_access_key_id', clue: /A[KS]IA[0-9A-Z]/, find: matchesOf(/\bA[KS]IA[0-9A-Z]{16}\b/) },
  {
    type: 'aws_secret_access_key',
    clue: AWS_LABEL,
    secondClue: AWS_KIND,
    find: matchesOf(AWS_SECRET),
  },
  {
    ...keyedValue(
      'aws_secret_access_key',
      AWS_LABEL,
      /aws[\w .-]{0,20}(?:secret|access)[\w .-]{0,20}|secret[_-]?access[_-]?key/,
      /[a-z0-9/+=]{40}/,
    ),
    secondClue: AWS_KIND,
  },
  { type: 'google_api_key', clue: /AIza/, find: matchesOf(/\bAIza[\w-]{34}(?:\w\b|-)/) },
  {
    type: 'github_token',
    clue: /gh[opusr]_|github_pat_/,
    find: matchesOf(/\b(?:gh[opusr]_[A-Za-z0-9]{36}\b|github_pat_\w{20}\w*)/),
  },
  {
    type: 'stripe_secret_key',
    clue: /[sr]k_[lt][ie]/,
    find: matchesOf(/\b[sr]k_(?:live|test)_[A-Za-z0-9]{16}[A-Za-z0-9]*\b/),
  },
  { type: 'slack_token', clue: /xox[abpqr]-/, find: matchesOf(/\bxox[abpqr]-[A-Za-z0-9-]{10,80}\b/) },
  { type: 'private_key_block', clue: /-----BEGIN /, find: matchesOf(PRIVATE_KEY_HEADER) },
  {
    type: 'generic_api_key_assignment',
    clue: TOKEN_LABEL,
    find: matchesOf(
      /\b(?:(?:x[_-])?api[_-]?key|(?:api|access|bearer|auth)[_-]?token)\s*[:=]\s*["']?([\w-]{20}[\w-]*)/i,
    ),
  },
  keyedValue(
    'generic_api_key_assignment',
    TOKEN_LABEL,
    /api[_-]?key|(?:api|access|bearer|auth)[_-]?token/,
    /[\w-]{20}[\w-]*/,
  ),
  { type: 'jwt_like', clue: /eyJ/, find: matchesOf(JWT) },
  { type: 'hex_secret_32', clue: runsOf(/[a-f0-9]/i, 32), find: matchesOf(/\b[a-f0-9]{32}[a-f0-9]*\b/i) },
  { type: 'base64_24', clue: runsOf(/[A-Za-z0-9+/]/, 22), find: matchesOf(BASE64) },
];

/** Of overlapping matches, the one with the least breadth names the finding. A vendor's format has none. */
export const BREADTH: Partial<Record<SecretType, number>> = {
  generic_api_key_assignment: 1,
  jwt_like: 1,
  hex_secret_32: 2,
  base64_24: 3,
};
