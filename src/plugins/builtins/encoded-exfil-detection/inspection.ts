import type { JsonObject } from '../../../util/json.ts';
import { isLongerThan } from '../shared/bytes.ts';
import { Masker } from '../shared/masker.ts';
import { mergeOverlaps, NO_SPANS, type Span } from '../shared/spans.ts';
import { withoutPause, type Steps } from '../shared/steps.ts';
import { pathOf, type Edit, type Place, type Visitor } from '../shared/walk.ts';
import type { EncodingName, ExfilConfig } from './config.ts';
import type { ExfilScanner, Finding } from './scanner.ts';

const MAX_EXAMPLES = 10;
const MAX_PATH_LENGTH = 256;

export type Limit = 'max_scan_string_length' | 'max_recursion_depth';

/** One pass over one payload. */
export class Inspection implements Visitor {
  count = 0;
  /** Each once. */
  readonly encodings: EncodingName[] = [];
  /** They describe the first findings, and hold none of their text. */
  readonly examples: JsonObject[] = [];
  /** The first config key whose limit the payload went over. */
  exceeded: Limit | undefined;

  readonly #config: ExfilConfig;
  readonly #scanner: ExfilScanner;
  /** How an example's path spells each key with a finding. A key is read before what is under it. */
  #scrubbedKeys: Map<string, string> | undefined;

  constructor(config: ExfilConfig, scanner: ExfilScanner) {
    this.#config = config;
    this.#scanner = scanner;
  }

  container(size: number, place: Place): void {
    if (size > 0 && place.depth >= this.#config.max_recursion_depth) this.exceeded ??= 'max_recursion_depth';
  }

  key(key: string, place: Place): Edit {
    return this.#inspect(key, place, true);
  }

  text(text: string, place: Place): Edit {
    return this.#inspect(text, place, false);
  }

  /** A name, made fit to appear in a violation. */
  scrubbed(text: string): string {
    return withoutPause(this.#redacted(text, this.#scanner.scan(text)));
  }

  #inspect(text: string, place: Place, isKey: boolean): Edit {
    const config = this.#config;
    if (config.block_over_limit && isLongerThan(text, config.max_scan_string_length)) {
      this.exceeded ??= 'max_scan_string_length';
    }
    const stretches = this.#scanner.stretchesIn(text);
    const mayHide = this.#scanner.mayHide(text, place.neighbours);
    if (stretches.length === 0 && !mayHide) return undefined;
    return this.#inspectStretches(text, stretches, mayHide, place, isKey);
  }

  *#inspectStretches(
    text: string,
    stretches: readonly Span[],
    mayHide: boolean,
    place: Place,
    isKey: boolean,
  ): Steps<string | undefined> {
    const { redact, max_findings_per_value } = this.#config;
    const needsAll = redact || isKey;
    const most = needsAll ? Infinity : max_findings_per_value;
    const shown = yield* this.#scanner.scanInSteps(text, stretches, most);
    const looksFurther = mayHide && shown.length < most;
    const hidden = looksFurther ? yield* this.#scanner.hiddenInSteps(text, place.neighbours, most) : NO_SPANS;
    const findings = hidden.length === 0 ? shown : shown.concat(apartFrom(shown, hidden));
    if (findings.length === 0) return undefined;
    const redacted = needsAll ? yield* this.#redacted(text, shown.concat(hidden)) : text;
    if (isKey) (this.#scrubbedKeys ??= new Map()).set(text, redacted);

    for (const finding of findings.slice(0, max_findings_per_value)) {
      this.count++;
      if (!this.encodings.includes(finding.encoding)) this.encodings.push(finding.encoding);
      if (this.examples.length === MAX_EXAMPLES) continue;
      const path = pathOf(place, (key) => this.#scrubbedKeys?.get(key) ?? key).slice(0, MAX_PATH_LENGTH);
      const suffix = (isKey ? '(key)' : '') + (finding.escaped ? '(json)' : '');
      this.examples.push(this.#example(finding, text, path + suffix));
    }
    return redact ? redacted : undefined;
  }

  *#redacted(text: string, findings: readonly Finding[]): Steps<string> {
    const masker = new Masker(text);
    yield* masker.mask(mergeOverlaps(findings), () => this.#config.redaction_text);
    return yield* masker.finish();
  }

  #example(finding: Finding, text: string, path: string): JsonObject {
    const { encoding, score } = finding;
    if (!this.#config.include_detection_details) return { encoding, path, score };
    return {
      type: 'encoded_exfiltration',
      encoding,
      path,
      start: Buffer.byteLength(text.slice(0, finding.start)),
      end: Buffer.byteLength(text.slice(0, finding.end)),
      score,
      entropy: rounded(finding.entropy),
      decoded_len: finding.decodedLength,
      printable_ratio: rounded(finding.printableRatio),
      reason: finding.reasons,
    };
  }
}

/** A segment that was found in two spellings counts once. */
function apartFrom(shown: readonly Finding[], hidden: readonly Finding[]): Finding[] {
  const taken = mergeOverlaps(shown);
  let next = 0;
  return mergeOverlaps(hidden).filter(({ start, end }) => {
    while ((taken[next]?.end ?? Infinity) <= start) next++;
    return (taken[next]?.start ?? Infinity) >= end;
  });
}

function rounded(value: number): number {
  return Math.round(value * 1000) / 1000;
}
