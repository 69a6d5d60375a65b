import { isLongerThan } from '../shared/bytes.ts';
import { PatternOverrunError } from '../shared/pattern.ts';
import { replaceSpans } from '../shared/spans.ts';
import { labelOf, type Place, type Visitor } from '../shared/walk.ts';
import type { PiiConfig } from './config.ts';
import { mask, type Masking } from './masks.ts';
import type { Detection, piiScanner } from './scanner.ts';

export type Limit = 'max_text_bytes' | 'max_nested_depth' | 'max_collection_items' | 'custom_patterns';

/** One pass over one payload. It masks all of it, whatever limit is exceeded, for the modes that cannot block. */
export class Inspection implements Visitor {
  count = 0;
  /** The types that were found, each once. */
  readonly types: Detection['type'][] = [];
  /** By type, or by a custom pattern's description. Kept only with `include_detection_details`. */
  readonly counts: Map<string, number> | undefined;
  /** The first config key whose limit the payload went over. */
  exceeded: Limit | undefined;

  readonly #config: PiiConfig;
  readonly #scan: ReturnType<typeof piiScanner>;
  readonly #masking: Masking;

  constructor(config: PiiConfig, scan: ReturnType<typeof piiScanner>, masking: Masking) {
    this.counts = config.include_detection_details ? new Map() : undefined;
    this.#config = config;
    this.#scan = scan;
    this.#masking = masking;
  }

  container(size: number, place: Place): void {
    if (size > this.#config.max_collection_items) this.exceeded ??= 'max_collection_items';
    if (size > 0 && place.depth >= this.#config.max_nested_depth) this.exceeded ??= 'max_nested_depth';
  }

  key(key: string): string | undefined {
    return this.#masked(key);
  }

  text(text: string, place: Place): string | undefined {
    if (isLongerThan(text, this.#config.max_text_bytes)) this.exceeded ??= 'max_text_bytes';
    return this.#masked(text, labelOf(place));
  }

  #masked(text: string, key?: string): string | undefined {
    let detections: readonly Detection[];
    try {
      detections = this.#scan(text, key);
    } catch (error) {
      if (!(error instanceof PatternOverrunError)) throw error;
      this.exceeded ??= 'custom_patterns';
      return this.#masking.redactionText;
    }
    if (detections.length === 0) return undefined;

    for (const detection of detections) this.#note(detection);
    return replaceSpans(text, detections, ({ start, end, type, custom, joined }) => {
      const layout = joined || type === 'custom' ? undefined : type;
      const strategy = custom?.strategy ?? this.#config.default_mask_strategy;
      return mask(text.slice(start, end), layout, strategy, this.#masking);
    });
  }

  #note({ type, custom }: Detection): void {
    this.count++;
    if (!this.types.includes(type)) this.types.push(type);
    const label = custom?.description ?? type;
    this.counts?.set(label, (this.counts.get(label) ?? 0) + 1);
  }
}
