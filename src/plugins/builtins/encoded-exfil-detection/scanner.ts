import { Pattern } from '../shared/pattern.ts';
import { NO_SPANS, type Span } from '../shared/spans.ts';
import { viewOf } from '../shared/view.ts';
import { PATTERN_OPTIONS, type EncodingName, type ExfilConfig } from './config.ts';
import { ENCODINGS, MAY_HOLD_SEGMENT, type Encoding } from './encodings.ts';
import { assessor, type Assessment } from './score.ts';

export interface Finding extends Span, Assessment {
  encoding: EncodingName;
  /** Set if it shows only once JSON's escapes are undone. */
  escaped?: true;
}

const STARTS_LIKE_JSON = /^\s*[[{]/;
const JSON_ESCAPE = /\\(?:u[0-9a-fA-F]{4}|["\\/bfnrt])/g;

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

    const view = viewOf(text, JSON_ESCAPE, (escape) => JSON.parse(`"${escape}"`) as string);
    if (view.text.length === text.length) return findings;
    const known = new Set(findings.map(keyOf));
    const hidden = this.#scanEscaped(view.text, escapeLayers - 1)
      .map((finding): Finding => ({ ...view.toOriginal(finding), escaped: true }))
      .filter((finding) => !known.has(keyOf(finding)));
    return [...findings, ...hidden];
  }

  #scanEncoded(text: string, layers: number): readonly Finding[] {
    if (!MAY_HOLD_SEGMENT.test(text)) return NO_SPANS;

    const bySpan = new Map<string, Finding>();
    for (const encoding of this.#encodings) {
      for (const span of encoding.find(text)) {
        const finding = this.#examine(text, span, encoding, layers);
        if (finding && outscores(finding, bySpan.get(keyOf(span)))) bySpan.set(keyOf(span), finding);
      }
    }
    return [...bySpan.values()].sort((a, b) => a.start - b.start || a.end - b.end);
  }

  /** The best finding in a segment or in the layers under it, with the segment's own span. */
  #examine(text: string, span: Span, encoding: Encoding, layers: number): Finding | undefined {
    const config = this.#config;
    if (span.end - span.start < config.min_encoded_length) return undefined;
    const segment = text.slice(span.start, span.end);
    const bytes = encoding.decode(segment);
    if (!bytes || bytes.length < config.min_decoded_length) return undefined;
    if (this.#allowlist.some((pattern) => pattern.test(segment))) return undefined;

    const assessment = this.#assess(text, span, bytes);
    const threshold = config.per_encoding_score[encoding.name] ?? config.min_suspicion_score;
    let best: Finding | undefined;
    if (assessment && assessment.score >= threshold)
      best = { ...assessment, ...span, encoding: encoding.name };

    for (const inner of layers > 1 ? this.#scanEncoded(bytes.toString(), layers - 1) : NO_SPANS) {
      if (outscores(inner, best)) best = { ...inner, ...span };
    }
    return best;
  }
}

function outscores(finding: Finding, rival: Finding | undefined): boolean {
  return !rival || finding.score > rival.score;
}

function keyOf({ start, end }: Span): string {
  return `${start}-${end}`;
}
