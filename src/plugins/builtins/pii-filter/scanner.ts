import { searchWith, sieveFor } from '../shared/detectors.ts';
import { Pattern } from '../shared/pattern.ts';
import { areApart, mergeOverlaps, NO_SPANS, type Span } from '../shared/spans.ts';
import { PATTERN_OPTIONS, type MaskStrategy, type PiiConfig, type PiiType } from './config.ts';
import { DETECTORS } from './detectors.ts';

export interface Detection extends Span {
  type: PiiType | 'custom';
  /** The type, or a custom pattern's description. */
  label: string;
  strategy: MaskStrategy;
  /** The layout that a partial mask may rely on. Custom and joined matches have none. */
  layout: PiiType | undefined;
}

const SIEVE = sieveFor(DETECTORS);
/** A driver's license number under its key. */
const SHORTEST_MATCH = 5;

/** Returns a scan for detections, sorted and apart. A custom pattern may make it throw `PatternOverrunError`. */
export function piiScanner(config: PiiConfig): (text: string, key?: string) => readonly Detection[] {
  const search = searchWith(
    DETECTORS.filter(({ type }) => config[`detect_${type}`]).map((detector) =>
      config.precise ? { ...detector, find: detector.findPrecisely ?? detector.find } : detector,
    ),
    SIEVE,
  );
  const whitelist = config.whitelist_patterns.map((source) => new Pattern(source, PATTERN_OPTIONS));
  const customs = config.custom_patterns
    .filter(({ enabled }) => enabled)
    .map((custom) => ({
      pattern: new Pattern(custom.pattern, PATTERN_OPTIONS),
      label: custom.description,
      strategy: custom.mask_strategy ?? config.default_mask_strategy,
    }));

  return (text, key) => {
    const matches = text.length < SHORTEST_MATCH ? NO_SPANS : search(text, key);
    if (matches.length === 0 && customs.length === 0) return NO_SPANS;

    const found: Detection[] = [];
    for (const { start, end, type } of matches) {
      found.push({ start, end, type, label: type, strategy: config.default_mask_strategy, layout: type });
    }
    for (const { pattern, label, strategy } of customs) {
      for (const { start, end } of pattern.findAll(text)) {
        if (end > start) found.push({ start, end, type: 'custom', label, strategy, layout: undefined });
      }
    }

    const kept =
      whitelist.length === 0
        ? found
        : found.filter(
            ({ start, end }) => !whitelist.some((pattern) => pattern.test(text.slice(start, end))),
          );
    if (areApart(kept)) return kept;
    // Of matches with the same span, the first type in the alphabet wins.
    return mergeOverlaps(kept.sort(byType), join);
  };
}

function byType(a: Detection, b: Detection): number {
  return Number(a.type > b.type) - Number(a.type < b.type);
}

/** The earlier match names the pair, and grows so that no tail of the later one is left in the clear. */
function join(union: Detection, next: Detection): Detection {
  return next.end > union.end ? { ...union, end: next.end, layout: undefined } : union;
}
