import type { Detector, Match } from '../../shared/detectors.ts';
import { MatchPile } from '../../shared/match-pile.ts';
import { sharedSearches, sieveFor, type Search } from '../../shared/search.ts';
import { areApart, mergeOverlaps, NO_SPANS } from '../../shared/spans.ts';
import { withoutPause, type Steps } from '../../shared/steps.ts';
import type { Place } from '../../shared/walk.ts';
import { FIELD_DETECTORS, LONG_READERS } from './fields/index.ts';
import { FIELD_KINDS, typeOfField, type FieldKind } from './fields/kinds.ts';
import { isTokenOfLink } from './fields/paging.ts';
import { kindAt, matchAtPlace } from './fields/payload.ts';
import { readLongForms, type LongReader } from './fields/text/long-reader.ts';
import type { DataClass, Finding } from './finding.ts';
import { PERSONAL_DETECTORS, PERSONAL_KINDS } from './personal/index.ts';
import { SECRET_DETECTORS, SECRET_KINDS } from './secrets/index.ts';
import { CURSOR_KEY } from './secrets/jwt.ts';

export const KINDS: ReadonlyMap<string, DataClass> = new Map<string, DataClass>([
  ...SECRET_KINDS.map((kind) => [kind, 'secret'] as const),
  ...PERSONAL_KINDS.map((kind) => [kind, 'personal'] as const),
  ...Object.entries(FIELD_KINDS),
]);

type Meaning = Omit<Finding, 'start' | 'end'>;

/** By the type of a match. */
const MEANINGS: ReadonlyMap<string, Meaning> = new Map<string, Meaning>([
  ...[...KINDS].map(([kind, dataClass]) => [kind, { kind, class: dataClass }] as const),
  ...Object.entries(FIELD_KINDS).map(
    ([kind, dataClass]) =>
      [typeOfField(kind as FieldKind), { kind, class: dataClass, isNamed: true }] as const,
  ),
]);

const DETECTORS: Record<DataClass, readonly Detector<string>[]> = {
  secret: SECRET_DETECTORS,
  personal: PERSONAL_DETECTORS,
};
/** One pass over a text serves all the detectors. */
const searchWith = sharedSearches<string>(sieveFor([...Object.values(DETECTORS).flat(), ...FIELD_DETECTORS]));

/** Finds the secrets and the personal data in a text. Its findings are sorted and apart. */
export class Scanner {
  readonly #classes: readonly DataClass[];
  readonly #exceptKinds: ReadonlySet<string>;
  readonly #search: Search<string>;

  constructor(classes: readonly DataClass[], exceptKinds: ReadonlySet<string>) {
    this.#classes = classes;
    this.#exceptKinds = exceptKinds;
    this.#search = searchWith([...classes.flatMap((each) => DETECTORS[each]), ...FIELD_DETECTORS]);
  }

  scan(given: string, place: Place | undefined): readonly Finding[] {
    const text = withLineFeeds(given);
    const found = this.#search.all(text, place);
    const whole = place && matchAtPlace(text, place);
    if (found.length === 0 && !whole) return NO_SPANS;

    const isCursor = place !== undefined && CURSOR_KEY.test(String(place.key));
    const matches = found.filter(
      (match) => !(isCursor && match.type === 'jwt') && !isInLink(text, match, place),
    );
    if (whole) matches.push(whole);
    const readers = readersFor(found);
    if (readers.length > 0) withoutPause(readLongForms(text, readers, (match) => matches.push(match)));
    return this.#findingsOf(matches);
  }

  /** The same findings, for a long text. */
  *scanInSteps(given: string, place: Place | undefined): Steps<readonly Finding[]> {
    const text = withLineFeeds(given);
    const found = yield* this.#search.inSteps(text, place);
    const pile = new MatchPile<string>();
    const readers: LongReader[] = [];
    for (const batch of found.batches()) {
      readers.push(...readersFor(batch));
      for (const match of batch) if (!isInLink(text, match, place)) pile.add(match);
      yield;
    }
    const whole = place && matchAtPlace(text, place);
    if (whole) pile.add(whole);
    if (readers.length > 0) yield* readLongForms(text, readers, (match) => pile.add(match));

    const findings: Finding[] = [];
    for (const batch of pile.batches()) {
      for (const finding of this.#findingsOf(batch)) findings.push(finding);
      yield;
    }
    return findings;
  }

  /** A number is a finding only if its key says so. */
  scanNumber(digits: string, place: Place): Finding | undefined {
    const kind = kindAt(place, digits, 'bare');
    return kind && this.#findingsOf([{ type: typeOfField(kind), start: 0, end: digits.length }])[0];
  }

  #findingsOf(matches: readonly Match<string>[]): readonly Finding[] {
    const findings: Finding[] = [];
    for (const { type, start, end } of areApart(matches) ? matches : matches.toSorted(byPlace)) {
      const meaning = MEANINGS.get(type);
      if (!meaning || !this.#classes.includes(meaning.class)) continue;
      const finding: Finding = { kind: meaning.kind, class: meaning.class, start, end };
      if (meaning.isNamed) finding.isNamed = true;
      const last = findings.at(-1);
      // A value has one kind, so that an exception for it holds however the value was found.
      const isSame = last?.start === start && last.end === end && last.class === finding.class;
      if (isSame) findings[findings.length - 1] = joined(last, finding);
      else findings.push(finding);
    }
    return mergeOverlaps(
      findings.filter(({ kind }) => !this.#exceptKinds.has(kind)),
      joined,
    );
  }
}

/** Spreadsheets on a Mac can end lines with a carriage return alone. Every position stays the same. */
function withLineFeeds(text: string): string {
  return text.includes('\r') && !text.includes('\n') ? text.replaceAll('\r', '\n') : text;
}

const NAMED_SECRET = typeOfField('secret');

/** Only a secret that is known by its name alone. A provider's token is one in any link. */
function isInLink(text: string, { type, start }: Match<string>, place: Place | undefined): boolean {
  return type === NAMED_SECRET && isTokenOfLink(text, start, place);
}

function byPlace(a: Match<string>, b: Match<string>): number {
  return a.start - b.start || b.end - a.end;
}

function readersFor(matches: readonly Match<string>[]): LongReader[] {
  const readers: LongReader[] = [];
  for (const { type } of matches) {
    const reader = LONG_READERS.get(type);
    if (reader) readers.push(reader);
  }
  return readers;
}

/** A secret's shape says more than its name, a personal field's name more than its shape, and a secret comes first. */
function rankOf({ class: dataClass, isNamed }: Finding): number {
  if (dataClass === 'secret') return isNamed ? 2 : 3;
  return isNamed ? 1 : 0;
}

function joined(union: Finding, next: Finding): Finding {
  const { kind, class: dataClass } = rankOf(next) > rankOf(union) ? next : union;
  const finding = { kind, class: dataClass, start: union.start, end: Math.max(union.end, next.end) };
  return union.isNamed || next.isNamed ? { ...finding, isNamed: true } : finding;
}
