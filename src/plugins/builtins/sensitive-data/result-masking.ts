import type { RawNumber } from '../../../util/json.ts';
import type { Counts } from '../../../pipeline/masking.ts';
import { Editor } from '../shared/editor.ts';
import { fitsAnywhere, fitToJsonInSteps, type JsonPosition } from '../shared/json-text.ts';
import type { Span } from '../shared/spans.ts';
import { STEP_LENGTH, type Steps } from '../shared/steps.ts';
import type { Edit, Place, Visitor } from '../shared/walk.ts';
import type { DataClass, Finding } from './detection/finding.ts';
import { isFinished, type Finder, type Found } from './finder.ts';
import { findPlaceholders, LOOK_ALIKE_KIND, mayHoldPlaceholder } from './placeholders/format.ts';
import type { Issuer } from './placeholders/issuer.ts';
import { linesOf, partsOutside } from './spans.ts';

/** Sealing a value takes some microseconds. */
const VALUES_PER_STEP = 32;

/** The gateway's own placeholders are kept. An upstream's look-alikes are masked, so that they can be written back. */
type OnPlaceholders = 'keep' | 'mask';

/** How often a value stands in `structuredContent`, and how often elsewhere. */
interface Occurrences {
  kind: string;
  structured: number;
  other: number;
}

/** One pass over a result, which puts placeholders in place of what a finder finds. */
export class ResultMasking implements Visitor {
  /** Those of the findings, without look-alikes. */
  classes: Set<DataClass> | undefined;
  /** The kind of a pattern that could not finish. */
  overrun: string | undefined;

  readonly #finder: Finder;
  readonly #makeIssuer: () => Issuer;
  readonly #onPlaceholders: OnPlaceholders;
  #issuer: Issuer | undefined;
  /** By placeholder. */
  #occurrences: Map<string, Occurrences> | undefined;

  constructor(finder: Finder, makeIssuer: () => Issuer, onPlaceholders: OnPlaceholders) {
    this.#finder = finder;
    this.#makeIssuer = makeIssuer;
    this.#onPlaceholders = onPlaceholders;
  }

  /** A tool's `structuredContent` mostly repeats its text, and that copy is not counted again. */
  get counts(): Counts | undefined {
    if (this.#occurrences === undefined) return undefined;
    const counts: Record<string, number> = {};
    for (const { kind, structured, other } of this.#occurrences.values()) {
      // A config may name a kind `constructor`.
      const before = Object.hasOwn(counts, kind) ? counts[kind] : undefined;
      counts[kind] = (before ?? 0) + Math.max(structured, other);
    }
    return counts;
  }

  key(key: string, place: Place): Edit {
    return this.#inspect(key, this.#finder.find(key, undefined), place);
  }

  text(text: string, place: Place): Edit {
    return this.#inspect(text, this.#finder.find(text, place), place);
  }

  number(value: number | RawNumber, place: Place): string | undefined {
    const finding = this.#finder.findNumber(value, place);
    return finding && this.#placeholder(finding, JSON.stringify(value), { quote: '"' }, isStructured(place));
  }

  #inspect(text: string, found: Found, place: Place): Edit {
    const isClean = isFinished(found) && found.length === 0;
    if (isClean && (this.#onPlaceholders === 'keep' || !mayHoldPlaceholder(text))) return undefined;
    return this.#mask(text, found, isStructured(place));
  }

  *#mask(text: string, found: Found, inStructured: boolean): Steps<string> {
    const findings = this.#withPlaceholders(text, isFinished(found) ? found : yield* found);
    this.overrun ??= findings.find(({ overrun }) => overrun)?.overrun;
    const editor = new Editor(text);
    let count = 0;
    const needsNoFitting = text.length <= STEP_LENGTH && findings.every((each) => fitsAnywhere(text, each));
    const fitted: readonly (Finding & JsonPosition)[] = needsNoFitting
      ? findings
      : yield* fitToJsonInSteps(text, findings);
    for (const finding of fitted) {
      const { quote = '', depth = 0, isNamed } = finding;
      if (quote !== '' && !isNamed) continue;
      for (const { start, end } of linesOf(text, finding, depth)) {
        const placeholder = this.#placeholder(finding, text.slice(start, end), finding, inStructured);
        editor.replace(start, end, quote + placeholder + quote);
        if (++count % VALUES_PER_STEP === 0) yield;
      }
    }
    return editor.finish();
  }

  #withPlaceholders(text: string, findings: readonly Finding[]): readonly Finding[] {
    const placeholders = findPlaceholders(text);
    if (placeholders.length === 0) return findings;
    const others = partsOutside(findings, placeholders);
    if (this.#onPlaceholders === 'keep') return others;
    return [...others, ...placeholders.map(asLookAlike)].sort((a, b) => a.start - b.start);
  }

  #placeholder(
    finding: Finding,
    text: string,
    { quote, depth = 0 }: JsonPosition,
    inStructured: boolean,
  ): string {
    const value = { text, isNumber: quote !== undefined, escapes: text.includes('\\') ? depth : 0 };
    const placeholder = (this.#issuer ??= this.#makeIssuer()).placeholderFor(finding, value);

    const { kind } = finding;
    const occurrences = this.#occurrences?.get(placeholder) ?? { kind, structured: 0, other: 0 };
    occurrences[inStructured ? 'structured' : 'other'] += 1;
    (this.#occurrences ??= new Map()).set(placeholder, occurrences);
    if (kind !== LOOK_ALIKE_KIND) (this.classes ??= new Set()).add(finding.class);
    return placeholder;
  }
}

function asLookAlike(span: Span): Finding {
  return { ...span, kind: LOOK_ALIKE_KIND, class: 'personal' };
}

function isStructured(place: Place): boolean {
  let field = place;
  while (field.depth > 1 && field.parent) field = field.parent;
  return field.key === 'structuredContent';
}
