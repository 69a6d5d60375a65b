import { needsDecoding } from '../shared/decoding/screen.ts';
import { decodedViewsInSteps, findInAllViews } from '../shared/decoding/views.ts';
import { unescapedView } from '../shared/json-escapes.ts';
import type { Neighbours } from '../shared/place.ts';
import { Pattern } from '../shared/pattern.ts';
import { NO_SPANS, type Span } from '../shared/spans.ts';
import { splitValuesIn } from '../shared/split-values.ts';
import { eachInSteps, Pace, withoutPause, type Steps } from '../shared/steps.ts';
import { PATTERN_OPTIONS, type EncodingName, type ExfilConfig } from './config.ts';
import { ANY_ENCODING, ENCODINGS, SHORTEST_SEGMENT, type Encoding } from './encodings.ts';
import { assessor, type Assessment, type Segment } from './score.ts';

export interface Finding extends Span, Assessment {
  encoding: EncodingName;
  /** Set if it shows only once JSON's escapes are undone. */
  escaped?: true;
}

const STARTS_LIKE_JSON = /^\s*[[{]/;
const ESCAPED_BYTE = /(?:%|\\x)[\da-fA-F]{2}/g;
const ONLY_IN_ONE_BASE64 = /[+/_-]/;

export class ExfilScanner {
  readonly #config: ExfilConfig;
  readonly #encodings: Encoding[];
  /** For a stretch that both kinds of base64 read alike, so that the second could only tie with the first. */
  readonly #withoutTwin: Encoding[];
  readonly #allowlist: Pattern[];
  readonly #assess: ReturnType<typeof assessor>;

  constructor(config: ExfilConfig) {
    this.#config = config;
    this.#encodings = ENCODINGS.filter(({ name }) => config.enabled[name] !== false);
    const isTwin =
      config.enabled.base64 !== false && this.#threshold('base64') === this.#threshold('base64url');
    this.#withoutTwin = this.#encodings.filter(({ name }) => !isTwin || name !== 'base64url');
    this.#allowlist = config.allowlist_patterns.map((source) => new Pattern(source, PATTERN_OPTIONS));
    this.#assess = assessor(config);
  }

  /** One finding for each suspicious span. Spans of different encodings may overlap. */
  scan(text: string): readonly Finding[] {
    return withoutPause(this.scanInSteps(text, this.stretchesIn(text), Infinity));
  }

  /** A text with none has no finding, even under JSON's escapes: whatever stands for a letter is made of letters. */
  stretchesIn(text: string): readonly Span[] {
    return ANY_ENCODING.runsIn(text, Math.max(SHORTEST_SEGMENT, this.#config.min_encoded_length));
  }

  /** It may stop once it has the first `most` findings. */
  scanInSteps(text: string, stretches: readonly Span[], most: number): Steps<readonly Finding[]> {
    const { parse_json_strings, max_recursion_depth, max_decode_depth } = this.#config;
    return parse_json_strings && STARTS_LIKE_JSON.test(text) && text.includes('\\')
      ? this.#scanEscaped(text, stretches, max_recursion_depth, most)
      : this.#scanEncoded(text, stretches, max_decode_depth, most);
  }

  /** Whether `hiddenInSteps` could find anything. */
  mayHide(text: string, neighbours: Neighbours | undefined): boolean {
    return (
      neighbours !== undefined || (text.length >= this.#config.min_encoded_length && needsDecoding(text))
    );
  }

  /**
   * The segments that show only in a decoded view of a text, or together with its neighbours. Only those that decode
   * to text count: otherwise any escaped path would be one more id that looks like base64.
   */
  *hiddenInSteps(text: string, neighbours: Neighbours | undefined, most: number): Steps<Finding[]> {
    const { parse_json_strings, max_decode_depth } = this.#config;
    const keepsEscapes = !parse_json_strings && STARTS_LIKE_JSON.test(text) && text.includes('\\');
    const views = keepsEscapes || !needsDecoding(text) ? NO_SPANS : yield* decodedViewsInSteps(text);
    const hidden: Finding[] = [];
    for (const view of views) {
      const found = yield* this.#scanEncoded(view.text, this.stretchesIn(view.text), max_decode_depth, most);
      yield* eachInSteps(found.filter(isText), (inView) => {
        const finding = view.toOriginal(inView);
        const wasScored = withEdges(text, finding) === withEdges(view.text, inView);
        if (!wasScored && !isEscapedBytes(text, finding)) hidden.push(finding);
      });
    }
    if (!neighbours) return hidden;
    const find = (joined: string): Finding[] =>
      findInAllViews(joined, (each) => this.scan(each).filter(isText));
    return hidden.concat(splitValuesIn(text, neighbours, find));
  }

  /** Undoing escapes in place, rather than parsing, keeps offsets for redaction and sees repeated keys. */
  *#scanEscaped(
    text: string,
    stretches: readonly Span[],
    escapeLayers: number,
    most: number,
  ): Steps<Finding[]> {
    const findings = yield* this.#scanEncoded(text, stretches, this.#config.max_decode_depth, most);
    if (escapeLayers === 0 || stretches.length === 0 || findings.length >= most || !text.includes('\\'))
      return findings;

    const view = yield* unescapedView(text);
    if (view.text.length === text.length) return findings;
    const hidden = yield* this.#scanEscaped(view.text, this.stretchesIn(view.text), escapeLayers - 1, most);
    if (hidden.length === 0) return findings;

    const known = new Set<string>();
    yield* eachInSteps(findings, (finding) => known.add(keyOf(finding)));
    yield* eachInSteps(hidden, (inView) => {
      const finding = view.toOriginal(inView);
      if (!known.has(keyOf(finding))) findings.push({ ...finding, escaped: true });
    });
    return findings;
  }

  *#scanEncoded(text: string, stretches: readonly Span[], layers: number, most: number): Steps<Finding[]> {
    const findings: Finding[] = [];
    const pace = new Pace();
    for (const stretch of stretches) {
      const found: Finding[] = [];
      for (const span of this.#segmentsIn(text, stretch)) {
        const segment = this.#decoded(text, span, span.encoding);
        if (pace.isStepOver(span)) yield;
        const best = segment && (yield* this.#examine(segment, span.encoding.name, layers));
        if (best) found.push(best);
        if (pace.isStepOver(span)) yield;
      }
      for (const finding of bestOfEachSpan(found)) findings.push(finding);
      if (findings.length >= most) break;
      if (pace.isStepOver(stretch)) yield;
    }
    return findings;
  }

  /** The best finding in a segment or in the layers under it, with the segment's own span. */
  *#examine(segment: Segment, encoding: EncodingName, layers: number): Steps<Finding | undefined> {
    const { start, end } = segment.span;
    const assessment = this.#assess(segment, this.#threshold(encoding));
    let best: Finding | undefined = assessment && { start, end, encoding, ...assessment };

    const stretches = layers > 1 ? this.stretchesIn(segment.decoded) : NO_SPANS;
    if (stretches.length === 0) return best;
    for (const inner of yield* this.#scanEncoded(segment.decoded, stretches, layers - 1, Infinity)) {
      if (!best || inner.score > best.score) best = { ...inner, start, end };
    }
    return best;
  }

  #segmentsIn(text: string, { start: offset, end: limit }: Span): (Span & { encoding: Encoding })[] {
    const stretch = text.slice(offset, limit);
    const segments = [];
    const encodings = ONLY_IN_ONE_BASE64.test(stretch) ? this.#encodings : this.#withoutTwin;
    for (const encoding of encodings) {
      for (const { start, end } of encoding.find(stretch)) {
        if (end - start < this.#config.min_encoded_length) continue;
        segments.push({ encoding, start: offset + start, end: offset + end });
      }
    }
    return segments;
  }

  /** Undefined if the segment is not to be scored. */
  #decoded(text: string, span: Span, encoding: Encoding): Segment | undefined {
    const encoded = text.slice(span.start, span.end);
    const bytes = encoding.decode(encoded);
    if (!bytes || bytes.length < this.#config.min_decoded_length) return undefined;
    if (this.#allowlist.some((pattern) => pattern.test(encoded))) return undefined;
    return { text, span, bytes, decoded: bytes.toString() };
  }

  #threshold(encoding: EncodingName): number {
    return this.#config.per_encoding_score[encoding] ?? this.#config.min_suspicion_score;
  }
}

function withEdges(text: string, { start, end }: Span): string {
  return text.slice(Math.max(0, start - 1), end + 1);
}

/** They are an encoding of their own here, to which `enabled` and `max_decode_depth` apply. */
function isEscapedBytes(text: string, { start, end }: Span): boolean {
  return text.slice(start, end).replace(ESCAPED_BYTE, '') === '';
}

function isText({ reasons }: Finding): boolean {
  return reasons.includes('printable_payload') || reasons.includes('sensitive_keywords');
}

/** Sorted. The sort is stable, so of two with one score the earlier encoding stays. */
function bestOfEachSpan(findings: Finding[]): Finding[] {
  if (findings.length < 2) return findings;
  return findings
    .sort((a, b) => a.start - b.start || a.end - b.end || b.score - a.score)
    .filter(
      ({ start, end }, index) => start !== findings[index - 1]?.start || end !== findings[index - 1]?.end,
    );
}

function keyOf({ start, end }: Span): string {
  return `${start}-${end}`;
}
