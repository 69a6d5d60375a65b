import { sharedSearches, sieveFor } from '../shared/detectors.ts';
import { Pattern } from '../shared/pattern.ts';
import { areApart, mergeOverlaps, NO_SPANS, type Span } from '../shared/spans.ts';
import { PATTERN_OPTIONS, type MaskStrategy, type PiiConfig, type PiiType } from './config.ts';
import { DETECTORS } from './detectors.ts';

export interface Detection extends Span {
  type: PiiType | 'custom';
  /** The custom pattern that found it. */
  custom?: { description: string; strategy: MaskStrategy };
  /** It has grown over another match, so a partial mask cannot rely on its layout. */
  joined?: true;
}

const searchWith = sharedSearches<PiiType>(sieveFor(DETECTORS));
/** A driver's license number under its key. */
const SHORTEST_MATCH = 5;
const LONGEST_WORD = 32;
const ONE_WORD = /^[A-Za-z_]*$/;

/** True of most map keys. Every match has a digit, a space or a mark in it. */
export function isTooPlain(text: string): boolean {
  return text.length < SHORTEST_MATCH || (text.length <= LONGEST_WORD && ONE_WORD.test(text));
}

/** Returns a scan for detections, sorted and apart. A custom pattern may make it throw `PatternOverrunError`. */
export function piiScanner(config: PiiConfig): (text: string, key?: string) => readonly Detection[] {
  const search = searchWith(
    DETECTORS.filter(({ type }) => config[`detect_${type}`]).map((detector) =>
      config.precise ? { ...detector, find: detector.findPrecisely ?? detector.find } : detector,
    ),
    config.precise ? 'precise' : 'usual',
  );
  const whitelist = config.whitelist_patterns.map((source) => new Pattern(source, PATTERN_OPTIONS));
  const customs = config.custom_patterns
    .filter(({ enabled }) => enabled)
    .map(({ pattern, description, mask_strategy }) => ({
      pattern: new Pattern(pattern, PATTERN_OPTIONS),
      custom: { description, strategy: mask_strategy ?? config.default_mask_strategy },
    }));

  function findCustom(text: string): Detection[] {
    const found: Detection[] = [];
    for (const { pattern, custom } of customs) {
      for (const { start, end } of pattern.findAll(text)) {
        if (end > start) found.push({ type: 'custom', start, end, custom });
      }
    }
    return found;
  }

  return (text, key) => {
    let found: readonly Detection[] = isTooPlain(text) ? NO_SPANS : search(text, key);
    if (customs.length > 0) found = found.concat(findCustom(text));
    if (whitelist.length > 0) {
      found = found.filter(
        ({ start, end }) => !whitelist.some((pattern) => pattern.test(text.slice(start, end))),
      );
    }
    // Of matches with the same span, the first type in the alphabet wins.
    return areApart(found) ? found : mergeOverlaps(found.toSorted(byType), join);
  };
}

function byType(a: Detection, b: Detection): number {
  return Number(a.type > b.type) - Number(a.type < b.type);
}

/** The earlier match names the pair, and grows so that no tail of the later one is left in the clear. */
function join(union: Detection, next: Detection): Detection {
  return next.end > union.end ? { ...union, end: next.end, joined: true } : union;
}
