import { holdsRawOrDecoded } from '../shared/decoding/views.ts';
import { Pattern } from '../shared/pattern.ts';
import { sharedSearches, sieveFor, type Search } from '../shared/search.ts';
import { areApart, mergeOverlaps, NO_SPANS, type Span } from '../shared/spans.ts';
import { foundWithNeighbours } from '../shared/split-values.ts';
import type { Steps } from '../shared/steps.ts';
import type { Place } from '../shared/walk.ts';
import { PATTERN_OPTIONS, type MaskStrategy, type PiiConfig, type PiiType } from './config.ts';
import { DETECTORS } from './detectors.ts';

export interface Detection extends Span {
  type: PiiType | 'custom';
  /** The custom pattern that found it. */
  custom?: { description: string; strategy: MaskStrategy };
  /** It has grown over another match, so a partial mask cannot rely on its layout. */
  joined?: true;
  /** The value continues in a neighbouring text, so a partial mask cannot rely on its layout. */
  isPart?: true;
}

const searchWith = sharedSearches<PiiType>(sieveFor(DETECTORS));
/** A driver's license number under its key. */
const SHORTEST_MATCH = 5;
const LONGEST_WORD = 32;
const UNDERSCORE = 0x5f;

/** True of most map keys. Every match has a digit, a space or a mark in it. */
export function isTooPlain(text: string): boolean {
  if (text.length < SHORTEST_MATCH) return true;
  if (text.length > LONGEST_WORD) return false;
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    const lower = unit | 0x20;
    if ((lower < 0x61 || lower > 0x7a) && unit !== UNDERSCORE) return false;
  }
  return true;
}

/** Finds detections, sorted and apart. A custom pattern may make it throw `PatternOverrunError`. */
export class PiiScanner {
  readonly #search: Search<PiiType>;
  readonly #whitelist: Pattern[];
  readonly #customs: { pattern: Pattern; custom: Detection['custom'] }[];

  constructor(config: PiiConfig) {
    this.#search = searchWith(
      DETECTORS.filter(({ type }) => config[`detect_${type}`]).map((detector) =>
        config.precise ? { ...detector, find: detector.findPrecisely ?? detector.find } : detector,
      ),
      config.precise ? 'precise' : 'usual',
    );
    this.#whitelist = config.whitelist_patterns.map((source) => new Pattern(source, PATTERN_OPTIONS));
    this.#customs = config.custom_patterns
      .filter(({ enabled }) => enabled)
      .map(({ pattern, description, mask_strategy }) => ({
        pattern: new Pattern(pattern, PATTERN_OPTIONS),
        custom: { description, strategy: mask_strategy ?? config.default_mask_strategy },
      }));
  }

  /** The engine of users' patterns cannot pause. */
  get canPause(): boolean {
    return this.#customs.length === 0;
  }

  scan(text: string, place: Place | undefined): readonly Detection[] {
    const neighbours = place?.neighbours;
    let found: readonly Detection[] =
      !neighbours && isTooPlain(text) ? NO_SPANS : this.#search.all(text, place);
    if (this.#customs.length > 0) {
      found = found.concat(foundWithNeighbours(text, neighbours, (each) => this.#findCustom(each)));
    }
    return found.length === 0 ? found : this.#settled(found, text);
  }

  /** Only if it `canPause`: the same detections, a batch at a time. */
  *scanInSteps(
    text: string,
    place: Place | undefined,
    take: (detections: readonly Detection[]) => Steps<void>,
  ): Steps<void> {
    const pile = yield* this.#search.inSteps(text, place);
    for (const batch of pile.batches()) {
      yield* take(this.#settled(batch, text));
      yield;
    }
  }

  #findCustom(text: string): Detection[] {
    const found: Detection[] = [];
    for (const { pattern, custom } of this.#customs) {
      for (const { start, end } of pattern.findAll(text)) {
        if (end > start) found.push({ type: 'custom', start, end, custom });
      }
    }
    return found;
  }

  #settled(matches: readonly Detection[], text: string): readonly Detection[] {
    const found = this.#whitelist.length > 0 ? this.#notWhitelisted(matches, text) : matches;
    // Of matches with the same span, the first type in the alphabet wins.
    return areApart(found) ? found : mergeOverlaps(found.toSorted(byType), join);
  }

  #notWhitelisted(matches: readonly Detection[], text: string): Detection[] {
    const isListed = (value: string): boolean => this.#whitelist.some((pattern) => pattern.test(value));
    return matches.filter(({ start, end }) => !holdsRawOrDecoded(text.slice(start, end), isListed));
  }
}

function byType(a: Detection, b: Detection): number {
  return Number(a.type > b.type) - Number(a.type < b.type);
}

/** The earlier match names the pair, and grows so that no tail of the later one is left in the clear. */
function join(union: Detection, next: Detection): Detection {
  return next.end > union.end ? { ...union, end: next.end, joined: true } : union;
}
