import { Pattern } from '../shared/pattern.ts';
import { NO_SPANS, type Span } from '../shared/spans.ts';
import { PATTERN_OPTIONS, type EncodingName, type ExfilConfig } from './config.ts';
import { ANY_ENCODING, ENCODINGS, SHORTEST_SEGMENT, type Encoding } from './encodings.ts';
import { unescapedView } from './json-escapes.ts';
import { assessor, type Assessment } from './score.ts';

export interface Finding extends Span, Assessment {
  encoding: EncodingName;
  /** Set if it shows only once JSON's escapes are undone. */
  escaped?: true;
}

const STARTS_LIKE_JSON = /^\s*[[{]/;

export class ExfilScanner {
  readonly #config: ExfilConfig;
  readonly #encodings: Encoding[];
  readonly #allowlist: Pattern[];
  readonly #assess: ReturnType<typeof assessor>;

  constructor(config: ExfilConfig) {
    this.#config = config;
    this.#encodings = ENCODINGS.filter(({ name }) => config.enabled[name] !== false);
    this.#allowlist = config.allowlist_patterns.map((source) => new Pattern(source, PATTERN_OPTIONS));
    this.#assess = assessor(config);
  }

  /** One finding for each suspicious span. Spans of different encodings may overlap. */
  scan(text: string): readonly Finding[] {
    const { min_encoded_length, parse_json_strings, max_recursion_depth } = this.#config;
    if (text.length < min_encoded_length) return NO_SPANS;
    return this.#scanEscaped(
      text,
      parse_json_strings && STARTS_LIKE_JSON.test(text) ? max_recursion_depth : 0,
    );
  }

  /** Undoing escapes in place, rather than parsing, keeps offsets for redaction and sees repeated keys. */
  #scanEscaped(text: string, escapeLayers: number): readonly Finding[] {
    const findings = this.#scanEncoded(text, this.#config.max_decode_depth);
    if (escapeLayers === 0 || !text.includes('\\')) return findings;

    const view = unescapedView(text);
    if (view.text.length === text.length) return findings;
    const known = new Set(findings.map(keyOf));
    const hidden = this.#scanEscaped(view.text, escapeLayers - 1)
      .map((finding): Finding => ({ ...view.toOriginal(finding), escaped: true }))
      .filter((finding) => !known.has(keyOf(finding)));
    return [...findings, ...hidden];
  }

  #scanEncoded(text: string, layers: number): readonly Finding[] {
    const stretches = ANY_ENCODING.runsIn(text, Math.max(SHORTEST_SEGMENT, this.#config.min_encoded_length));
    if (stretches.length === 0) return NO_SPANS;

    const found: Finding[] = [];
    for (const { start: offset, end: limit } of stretches) {
      const stretch = text.slice(offset, limit);
      for (const encoding of this.#encodings) {
        for (const { start, end } of encoding.find(stretch)) {
          const finding = this.#examine(text, { start: offset + start, end: offset + end }, encoding, layers);
          if (finding) found.push(finding);
        }
      }
    }
    return bestOfEachSpan(found);
  }

  /** The best finding in a segment or in the layers under it, with the segment's own span. */
  #examine(text: string, span: Span, encoding: Encoding, layers: number): Finding | undefined {
    const config = this.#config;
    const { start, end } = span;
    if (end - start < config.min_encoded_length) return undefined;
    const segment = text.slice(start, end);
    const bytes = encoding.decode(segment);
    if (!bytes || bytes.length < config.min_decoded_length) return undefined;
    if (this.#allowlist.some((pattern) => pattern.test(segment))) return undefined;

    const decoded = bytes.toString();
    const threshold = config.per_encoding_score[encoding.name] ?? config.min_suspicion_score;
    const assessment = this.#assess({ text, span, bytes, decoded }, threshold);
    let best: Finding | undefined = assessment && { start, end, encoding: encoding.name, ...assessment };

    for (const inner of layers > 1 ? this.#scanEncoded(decoded, layers - 1) : NO_SPANS) {
      if (!best || inner.score > best.score) best = { ...inner, start, end };
    }
    return best;
  }
}

/** Sorted. The sort is stable, so of two with one score the earlier encoding stays. */
function bestOfEachSpan(findings: Finding[]): Finding[] {
  return findings
    .sort((a, b) => a.start - b.start || a.end - b.end || b.score - a.score)
    .filter(
      ({ start, end }, index) => start !== findings[index - 1]?.start || end !== findings[index - 1]?.end,
    );
}

function keyOf({ start, end }: Span): string {
  return `${start}-${end}`;
}
