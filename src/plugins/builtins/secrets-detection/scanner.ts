import type { Match } from '../shared/detectors.ts';
import { sharedSearches, sieveFor, type Search } from '../shared/search.ts';
import { mergeOverlaps, NO_SPANS, type Span } from '../shared/spans.ts';
import type { Steps } from '../shared/steps.ts';
import { labelOf, type Place } from '../shared/walk.ts';
import type { SecretsConfig, SecretType } from './config.ts';
import { BREADTH, DETECTORS } from './detectors.ts';
import { opensKeyMaterial, restOfKey, wholeKey } from './private-key.ts';

export interface Secrets {
  /** One for each group of overlapping matches. */
  findings: readonly Match<SecretType>[];
  /** What to redact, if anything is to be: sorted, and apart. */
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

export class SecretScanner {
  readonly #config: SecretsConfig;
  readonly #search: Search<SecretType>;

  constructor(config: SecretsConfig) {
    this.#config = config;
    this.#search = searchWith(DETECTORS.filter(({ type }) => config.enabled[type]));
  }

  scan(text: string, place: Place | undefined): Secrets | undefined {
    const isTooShort = text.length < SHORTEST_SECRET && !place?.neighbours;
    const matches = isTooShort ? NO_SPANS : this.#search.all(text, place);
    const rest = this.#restOfKeyIn(text, place);
    if (matches.length === 0 && rest.length === 0) return undefined;
    return this.#secretsAmong(matches, text, place, rest);
  }

  /** The same, a batch at a time. A private key's span may reach over those of later batches. */
  *scanInSteps(text: string, place: Place | undefined, take: (secrets: Secrets) => Steps<void>): Steps<void> {
    const pile = yield* this.#search.inSteps(text, place);
    yield* take({ findings: NO_SPANS, spans: this.#restOfKeyIn(text, place) });
    for (const batch of pile.batches()) {
      yield* take(this.#secretsAmong(batch, text, place));
      yield;
    }
  }

  /** What to redact of a private key that began in the text before, and was counted there. */
  #restOfKeyIn(text: string, place: Place | undefined): readonly Span[] {
    const { redact, enabled } = this.#config;
    const before = redact && enabled.private_key_block ? place?.neighbours?.before : undefined;
    return before ? restOfKey(before, text) : NO_SPANS;
  }

  #secretsAmong(
    all: readonly Match<SecretType>[],
    text: string,
    place: Place | undefined,
    rest: readonly Span[] = NO_SPANS,
  ): Secrets {
    const key = place && labelOf(place);
    const matches = this.#config.precise ? all.filter((match) => isConvincing(match, text, key)) : all;
    const findings = mergeOverlaps<Finding>(matches, underBestName);
    if (!this.#config.redact) return { findings, spans: NO_SPANS };

    const keys = matches
      .filter(({ type }) => type === 'private_key_block')
      .map((header) => wholeKey(text, header));
    return { findings, spans: mergeOverlaps<Span>([...rest, ...findings, ...keys]) };
  }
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
  // The evidence for it may be in the neighbouring text.
  if (match.isPart) return true;
  if (match.type === 'private_key_block') return opensKeyMaterial(text, match);
  if (match.type !== 'hex_secret_32' && match.type !== 'base64_24') return true;
  const before = text.slice(Math.max(0, match.start - CREDENTIAL_WORD_REACH), match.start);
  return CREDENTIAL_WORD.test(before) || CREDENTIAL_WORD.test(key.slice(-CREDENTIAL_WORD_REACH));
}
