import { isLongerThan } from '../shared/bytes.ts';
import { Masker } from '../shared/masker.ts';
import { PatternOverrunError } from '../shared/pattern.ts';
import { NO_SPANS } from '../shared/spans.ts';
import { STEP_LENGTH, withoutPause, type Steps } from '../shared/steps.ts';
import { type Edit, type Place, type Visitor } from '../shared/walk.ts';
import type { PiiConfig } from './config.ts';
import { mask, type Masking } from './masks.ts';
import type { Detection, PiiScanner } from './scanner.ts';

export type Limit = 'max_text_bytes' | 'max_nested_depth' | 'max_collection_items' | 'custom_patterns';

/** One pass over one payload. It masks all of it, whatever limit is exceeded, for the modes that cannot block. */
export class Inspection implements Visitor {
  count = 0;
  /** The types that were found, each once, in the order of the alphabet. */
  types: readonly Detection['type'][] = NO_SPANS;
  /** By type, or by a custom pattern's description. Kept only with `include_detection_details`. */
  readonly counts: Map<string, number> | undefined;
  /** The first config key whose limit the payload went over. */
  exceeded: Limit | undefined;

  readonly #config: PiiConfig;
  readonly #scanner: PiiScanner;
  readonly #masking: Masking;

  constructor(config: PiiConfig, scanner: PiiScanner, masking: Masking) {
    this.counts = config.include_detection_details ? new Map() : undefined;
    this.#config = config;
    this.#scanner = scanner;
    this.#masking = masking;
  }

  container(size: number, place: Place): void {
    if (size > this.#config.max_collection_items) this.exceeded ??= 'max_collection_items';
    if (size > 0 && place.depth >= this.#config.max_nested_depth) this.exceeded ??= 'max_nested_depth';
  }

  key(key: string): Edit {
    return this.#masked(key, undefined);
  }

  text(text: string, place: Place): Edit {
    if (isLongerThan(text, this.#config.max_text_bytes)) this.exceeded ??= 'max_text_bytes';
    return this.#masked(text, place);
  }

  #masked(text: string, place: Place | undefined): Edit {
    if (text.length > STEP_LENGTH && this.#scanner.canPause) return this.#maskedInSteps(text, place);
    let detections: readonly Detection[];
    try {
      detections = this.#scanner.scan(text, place);
    } catch (error) {
      if (!(error instanceof PatternOverrunError)) throw error;
      this.exceeded ??= 'custom_patterns';
      return this.#masking.redactionText;
    }
    if (detections.length === 0) return undefined;

    const masker = new Masker(text);
    withoutPause(this.#mask(detections, text, masker));
    return withoutPause(masker.finish());
  }

  *#maskedInSteps(text: string, place: Place | undefined): Steps<string | undefined> {
    const masker = new Masker(text);
    yield* this.#scanner.scanInSteps(text, place, (detections) => this.#mask(detections, text, masker));
    return yield* masker.finish();
  }

  #mask(detections: readonly Detection[], text: string, masker: Masker): Steps<void> {
    return masker.mask(detections, (detection) => {
      const { start, end, type, custom, joined, isPart } = detection;
      const layout = joined || isPart || type === 'custom' ? undefined : type;
      const strategy = custom?.strategy ?? this.#config.default_mask_strategy;
      this.#note(detection);
      return mask(text.slice(start, end), layout, strategy, this.#masking);
    });
  }

  #note({ type, custom }: Detection): void {
    this.count++;
    if (!this.types.includes(type))
      this.types = this.types.length === 0 ? [type] : [...this.types, type].sort();
    const label = custom?.description ?? type;
    this.counts?.set(label, (this.counts.get(label) ?? 0) + 1);
  }
}
