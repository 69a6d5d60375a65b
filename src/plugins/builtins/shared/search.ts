import { LRUCache } from 'lru-cache';
import { decodedViews, decodedViewsInSteps } from './decoding/views.ts';
import type { Detector, Finder, Match, Sink } from './detectors.ts';
import { MatchPile } from './match-pile.ts';
import type { Neighbours } from './place.ts';
import { STRIDE } from './sieve/kernel.ts';
import { Sieve } from './sieve/sieve.ts';
import { NO_SPANS } from './spans.ts';
import { splitValuesIn } from './split-values.ts';
import type { Steps } from './steps.ts';
import type { View } from './view.ts';
import { labelOf, type Place } from './walk.ts';

/** A detector, as a search uses it. */
interface Sought<Type extends string> {
  index: number;
  type: Type;
  find: Finder;
  lead: number;
  second: { clue: number; within: number } | undefined;
}

/** One reading of one text. */
class Sweep<Type extends string> implements Sink {
  /** For each detector: no match of its starts before this. */
  readonly cursors: number[];
  /** The type of the detector that is being tried. */
  type: Type | undefined;
  needsDecoding = false;
  #matches: Match<Type>[] | undefined;
  #hasMoved = false;

  constructor(detectors: number) {
    this.cursors = Array<number>(detectors).fill(0);
  }

  tryAt(text: string, at: number, { index, type, find }: Sought<Type>): void {
    const cursor = this.cursors[index] ?? 0;
    if (at < cursor) return;
    this.type = type;
    const next = find(text, at, cursor, this);
    this.cursors[index] = next;
    this.#hasMoved ||= next !== cursor;
  }

  add(start: number, end: number, type: string | undefined = this.type): void {
    const match = { type: type as Type, start, end };
    if (this.#matches) this.#matches.push(match);
    else this.#matches = [match];
  }

  /** Hands over the matches that are new. */
  take(): readonly Match<Type>[] {
    const matches = this.#matches ?? NO_SPANS;
    this.#matches = undefined;
    return matches;
  }

  restart(): void {
    if (this.#hasMoved) this.cursors.fill(0);
    this.#hasMoved = false;
    this.needsDecoding = false;
    this.#matches = undefined;
  }
}

/** A search with some of the detectors that a sieve was made for. Each is tried only where its clue is. */
export class Search<Type extends string> {
  readonly #sieve: Sieve;
  readonly #byClue: Sought<Type>[][];
  readonly #clueless: (Sought<Type> & { starts: (text: string) => readonly number[] })[] = [];
  readonly #keyed: { type: Type; key: RegExp; value: RegExp }[];
  readonly #anyKey: RegExp;
  /** A search without a pause ends before the next begins, so they all share it. */
  readonly #sweep: Sweep<Type>;

  constructor(detectors: readonly Detector<Type>[], sieve: Sieve) {
    this.#sieve = sieve;
    this.#sweep = new Sweep(detectors.length);
    this.#byClue = sieve.clues.map(() => []);
    detectors.forEach(({ type, find, clue, lead = 0, secondClue }, index) => {
      const second = secondClue && { clue: sieve.clues.indexOf(secondClue.clue), within: secondClue.within };
      const sought = { index, type, find, lead, second };
      if (clue instanceof RegExp) this.#byClue[sieve.clues.indexOf(clue)]?.push(sought);
      else this.#clueless.push({ ...sought, starts: clue });
    });
    this.#keyed = detectors.flatMap(({ type, byKey }) =>
      byKey ? [{ type, key: endingIn([byKey.key]), value: byKey.value }] : [],
    );
    this.#anyKey = endingIn(detectors.flatMap(({ byKey }) => byKey?.key ?? []));
  }

  /**
   * The matches in the text as it is and as decoded, and its parts of those that go on in a neighbour. They are
   * unsorted, and may overlap or repeat. A map key has no place.
   */
  all(text: string, place: Place | undefined): readonly Match<Type>[] {
    const matches = this.#searchAllViews(text, place && labelOf(place));
    return place?.neighbours ? matches.concat(this.#partsIn(text, place.neighbours)) : matches;
  }

  /** The same matches, for a long text. */
  *inSteps(text: string, place: Place | undefined): Steps<MatchPile<Type>> {
    const key = place && labelOf(place);
    const pile = new MatchPile<Type>();
    const needsDecoding = yield* this.#readInSteps(text, key, pile);
    for (const view of needsDecoding ? yield* decodedViewsInSteps(text) : NO_SPANS) {
      yield* this.#readInSteps(view.text, key, pile, view);
    }
    if (place?.neighbours) for (const part of this.#partsIn(text, place.neighbours)) pile.add(part);
    return pile;
  }

  #partsIn(text: string, neighbours: Neighbours): Match<Type>[] {
    return splitValuesIn(text, neighbours, (joined) => this.#searchAllViews(joined, undefined));
  }

  #searchAllViews(text: string, key: string | undefined): readonly Match<Type>[] {
    let matches = this.#read(text, key);
    if (!this.#sweep.needsDecoding) return matches;
    for (const view of decodedViews(text)) {
      matches = matches.concat(this.#read(view.text, key).map((match) => view.toOriginal(match)));
    }
    return matches;
  }

  #read(text: string, key: string | undefined): readonly Match<Type>[] {
    const sweep = this.#sweep;
    sweep.restart();
    for (let offset = 0; offset < text.length; offset += STRIDE) this.#readWindow(text, offset, sweep);
    this.#readRest(text, key, sweep);
    return sweep.take();
  }

  /** Returns whether the text needs decoding. */
  *#readInSteps(text: string, key: string | undefined, pile: MatchPile<Type>, view?: View): Steps<boolean> {
    const sweep = new Sweep<Type>(this.#sweep.cursors.length);
    const keepMatches = (): void => {
      for (const match of sweep.take()) pile.add(view ? view.toOriginal(match) : match);
    };
    for (let offset = 0; offset < text.length; offset += STRIDE) {
      this.#readWindow(text, offset, sweep);
      keepMatches();
      yield;
    }
    this.#readRest(text, key, sweep);
    keepMatches();
    return sweep.needsDecoding;
  }

  #readWindow(text: string, offset: number, sweep: Sweep<Type>): void {
    const hits = this.#sieve.sift(text, offset);
    sweep.needsDecoding ||= hits.needsDecoding;
    let lastPosition = -1;
    let lastClue = -1;
    for (let hit = 0; hit < hits.count; hit++) {
      const position = hits.position(hit);
      const clue = hits.clue(hit);
      // Another alternative of a clue can give the same hit again.
      if (position === lastPosition && clue === lastClue) continue;
      lastPosition = position;
      lastClue = clue;
      for (const sought of this.#byClue[clue] ?? NO_SPANS) {
        const { lead, second } = sought;
        if (second && !hits.isFollowedBy(hit, second.clue, second.within)) continue;
        for (let at = position - lead; at <= position; at++) sweep.tryAt(text, at, sought);
      }
    }
  }

  /** Runs the detectors that the sieve has no clue for. */
  #readRest(text: string, key: string | undefined, sweep: Sweep<Type>): void {
    for (const sought of this.#clueless) {
      for (const at of sought.starts(text)) sweep.tryAt(text, at, sought);
    }
    if (key === undefined || !endsIn(key, this.#anyKey)) return;
    for (const { type, key: ending, value } of this.#keyed) {
      const match = endsIn(key, ending) ? value.exec(text) : null;
      sweep.type = type;
      if (match) sweep.add(0, match[0].length);
    }
  }
}

/** It reads backwards from the end, so most keys cost one character, and a long key no more than a short one. */
function endingIn(patterns: readonly RegExp[]): RegExp {
  return new RegExp(`(?<=${patterns.map(({ source }) => source).join('|')})`, 'iy');
}

function endsIn(key: string, ending: RegExp): boolean {
  ending.lastIndex = key.length;
  return ending.test(key);
}

export function sieveFor(detectors: readonly Detector<string>[]): Sieve {
  const clues = detectors.flatMap(({ clue, secondClue }) => [clue, secondClue?.clue]);
  return new Sieve(clues.filter((clue) => clue instanceof RegExp));
}

/** Thousands of tenants' copies of a scanner differ in their masks, and seldom in what they look for. */
export function sharedSearches<Type extends string>(
  sieve: Sieve,
): (detectors: readonly Detector<Type>[], variant?: string) => Search<Type> {
  const searches = new LRUCache<string, Search<Type>>({ max: 256 });
  return (detectors, variant = '') => {
    const key = [variant, ...detectors.map(({ type }) => type)].join();
    const search = searches.get(key) ?? new Search(detectors, sieve);
    searches.set(key, search);
    return search;
  };
}
