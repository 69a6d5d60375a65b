import { holdsRawOrDecoded } from '../shared/decoding/views.ts';
import { isLongInteger, numberOf, type RawNumber } from '../../../util/json.ts';
import { Pattern, PatternOverrunError } from '../shared/pattern.ts';
import { mergeOverlaps, type Span } from '../shared/spans.ts';
import { foundWithNeighbours } from '../shared/split-values.ts';
import { STEP_LENGTH, type Steps } from '../shared/steps.ts';
import type { Place } from '../shared/walk.ts';
import { ALLOW_PATTERN, CUSTOM_PATTERN, type SensitiveDataConfig } from './config.ts';
import type { DataClass, Finding } from './detection/finding.ts';
import { Scanner } from './detection/scanner.ts';

/** Findings are sorted and apart. A long text is read in steps. */
export type Found = readonly Finding[] | Steps<readonly Finding[]>;

export interface Finder {
  /** `place` is undefined for a map key. */
  find(text: string, place: Place | undefined): Found;
  findNumber(value: number | RawNumber, place: Place): Finding | undefined;
}

export function isFinished(found: Found): found is readonly Finding[] {
  return Array.isArray(found);
}

type Custom = Pick<Finding, 'kind' | 'class'> & { pattern: Pattern };

/** The scanner, with a config's own patterns and exceptions. */
export class ConfiguredFinder implements Finder {
  readonly #scanner: Scanner;
  readonly #exceptKinds: ReadonlySet<string>;
  readonly #customs: readonly Custom[];
  readonly #allowed: readonly Pattern[];

  constructor({ except_kinds, patterns, allow }: SensitiveDataConfig, classes: readonly DataClass[]) {
    this.#exceptKinds = new Set(except_kinds);
    this.#scanner = new Scanner(classes, this.#exceptKinds);
    this.#customs = patterns
      .filter((custom) => classes.includes(custom.class) && !this.#exceptKinds.has(custom.kind))
      .map((custom) => ({ ...custom, pattern: new Pattern(custom.pattern, CUSTOM_PATTERN) }));
    this.#allowed = allow.map((source) => new Pattern(source, ALLOW_PATTERN));
  }

  /** `more` is what another analyzer found in the text. */
  find(text: string, place: Place | undefined, more?: readonly Finding[]): Found {
    if (text.length > STEP_LENGTH) return this.#findInSteps(text, place, more);
    return this.#settled(text, place, this.#scanner.scan(text, place), more);
  }

  findNumber(value: number | RawNumber, place: Place): Finding | undefined {
    // A table with a gap in a column writes that column's card numbers as `4111111111111111.0`.
    const digits = isLongInteger(value) ? value.rawJSON : String(numberOf(value));
    const finding = this.#scanner.scanNumber(digits, place);
    return finding && this.#isWanted(digits, finding) ? finding : undefined;
  }

  /** The same finder, which adds what another analyzer found in each text. */
  with(analyzed: ReadonlyMap<string, readonly Finding[]>): Finder {
    return {
      find: (text, place) => this.find(text, place, place && analyzed.get(text)),
      findNumber: (value, place) => this.findNumber(value, place),
    };
  }

  *#findInSteps(
    text: string,
    place: Place | undefined,
    more?: readonly Finding[],
  ): Steps<readonly Finding[]> {
    return this.#settled(text, place, yield* this.#scanner.scanInSteps(text, place), more);
  }

  #settled(
    text: string,
    place: Place | undefined,
    scanned: readonly Finding[],
    more?: readonly Finding[],
  ): readonly Finding[] {
    if (more === undefined && this.#customs.length + this.#allowed.length === 0) return scanned;
    const own = this.#customs.flatMap((custom) => matchesOf(custom, text, place));
    const unscanned = own.find(({ overrun }) => overrun !== undefined);
    if (unscanned) return [unscanned];
    // Of findings with the same span the first names it, and the owner's name is the one that `restore` will use.
    const all = [...own, ...scanned, ...(more ?? [])];
    const wanted = all.filter((finding) => this.#isWanted(text, finding));
    return mergeOverlaps(wanted, joined);
  }

  #isWanted(text: string, { kind, start, end }: Finding): boolean {
    if (this.#exceptKinds.has(kind)) return false;
    const isAllowed = (value: string): boolean => this.#allowed.some((pattern) => pattern.test(value));
    return this.#allowed.length === 0 || !holdsRawOrDecoded(text.slice(start, end), isAllowed);
  }
}

function matchesOf({ pattern, ...named }: Custom, text: string, place: Place | undefined): Finding[] {
  const find = (subject: string): Span[] => pattern.findAll(subject).filter(({ start, end }) => end > start);
  try {
    return foundWithNeighbours(text, place?.neighbours, find).map(({ start, end }) => ({
      ...named,
      start,
      end,
    }));
  } catch (error) {
    if (!(error instanceof PatternOverrunError)) throw error;
    // An error would let the text through under `onError: ignore`, and so would a block in `transform` mode.
    return [
      { kind: 'unscanned', class: 'secret', start: 0, end: text.length, isNamed: true, overrun: named.kind },
    ];
  }
}

/** A finding that contains a secret is classed as a secret. */
function joined(union: Finding, next: Finding): Finding {
  const named = next.class === 'secret' && union.class !== 'secret' ? next : union;
  return { ...named, start: union.start, end: Math.max(union.end, next.end) };
}
