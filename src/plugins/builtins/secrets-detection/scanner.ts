import { sharedSearches, sieveFor, type Match } from '../shared/detectors.ts';
import { mergeOverlaps, NO_SPANS, type Span } from '../shared/spans.ts';
import type { SecretsConfig, SecretType } from './config.ts';
import { BREADTH, DETECTORS } from './detectors.ts';
import { opensKeyMaterial, wholeKey } from './private-key.ts';

export interface Secrets {
  /** One for each group of overlapping matches. */
  types: readonly SecretType[];
  /** What to redact: sorted, and apart. */
  spans: readonly Span[];
}

interface Finding extends Match<SecretType> {
  /** The length of the match that names it, if it is made of several. */
  namedLength?: number;
}

const searchWith = sharedSearches<SecretType>(sieveFor(DETECTORS));
/** A Slack token. */
const SHORTEST_SECRET = 15;
const CREDENTIAL_WORD = /key|secret|token|passw|pwd|credential|auth|bearer|basic|session|cookie/i;
const CREDENTIAL_WORD_REACH = 40;
const NONE: Secrets = { types: NO_SPANS, spans: NO_SPANS };

export function secretScanner(config: SecretsConfig): (text: string, key?: string) => Secrets {
  const search = searchWith(DETECTORS.filter(({ type }) => config.enabled[type]));

  return (text, key) => {
    if (text.length < SHORTEST_SECRET) return NONE;
    let matches = search(text, key);
    if (config.precise) matches = matches.filter((match) => isConvincing(match, text, key));
    if (matches.length === 0) return NONE;

    const findings = mergeOverlaps<Finding>(matches, underBestName);
    const keys = matches
      .filter(({ type }) => type === 'private_key_block')
      .map((header) => wholeKey(text, header));
    return { types: findings.map(({ type }) => type), spans: mergeOverlaps<Span>([...findings, ...keys]) };
  };
}

function underBestName(union: Finding, next: Finding): Finding {
  const narrower = (BREADTH[union.type] ?? 0) - (BREADTH[next.type] ?? 0);
  const best = narrower > 0 || (narrower === 0 && lengthOf(next) > lengthOf(union)) ? next : union;
  return {
    type: best.type,
    start: union.start,
    end: Math.max(union.end, next.end),
    namedLength: lengthOf(best),
  };
}

function lengthOf({ start, end, namedLength }: Finding): number {
  return namedLength ?? end - start;
}

function isConvincing(match: Match<SecretType>, text: string, key = ''): boolean {
  if (match.type === 'private_key_block') return opensKeyMaterial(text, match);
  if (match.type !== 'hex_secret_32' && match.type !== 'base64_24') return true;
  const before = text.slice(Math.max(0, match.start - CREDENTIAL_WORD_REACH), match.start);
  return CREDENTIAL_WORD.test(before) || CREDENTIAL_WORD.test(key.slice(-CREDENTIAL_WORD_REACH));
}
