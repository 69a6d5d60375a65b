import { unescapedView } from './json-escapes.ts';
import { JsonTokens } from './json-tokens.ts';
import type { Span } from './spans.ts';
import { ITEMS_PER_STEP, type Steps } from './steps.ts';
import type { View } from './view.ts';

/** Where a span lies in the JSON that a text holds. */
export interface JsonPosition {
  /** Set if the span is a whole number: the quote that makes a string of it, as spelt at its depth. */
  quote?: string;
  /** How many JSON strings enclose the span. */
  depth?: number;
  /** One of those strings is a map key. */
  inKey?: true;
}

/** Each level doubles the backslashes before a quote, so only a text that is built to be slow goes deeper. */
export const MOST_JSON_DEPTH = 16;
/** A string without these has no escape and no JSON in it. */
const MAY_NEST = /[\\[]/;

/**
 * Widens, clips or splits spans that are about to be replaced, so that JSON in the text stays JSON: the whole text,
 * its lines or a part of it, also inside a JSON string. The spans are sorted and apart, and so is the result.
 */
export function* fitToJsonInSteps<S extends Span>(
  text: string,
  spans: readonly S[],
): Steps<readonly (S & JsonPosition)[]> {
  if (!mayHoldJson(text)) return spans;
  const fitter = new JsonFitter(text);
  const fitted: (S & JsonPosition)[] = [];
  for (const span of spans) {
    for (const piece of yield* fitter.fit(span)) fitted.push({ ...span, ...piece });
  }
  return fitted;
}

const PLAIN_WORDS = /^\w[\w .@+-]*$/;
const NOT_IN_SCALAR = /[^\d .+Eaeflnrstu-]/;
const INSIDE_ESCAPE = /(?<=\\\w{0,96})/y;

/** Such a span lies inside one string or outside all JSON, so it can be replaced without reading the JSON. */
export function fitsAnywhere(text: string, { start, end }: Span): boolean {
  const value = text.slice(start, end);
  INSIDE_ESCAPE.lastIndex = start;
  return PLAIN_WORDS.test(value) && NOT_IN_SCALAR.test(value) && !INSIDE_ESCAPE.test(text);
}

export function mayHoldJson(text: string): boolean {
  return text.includes('"') || text.includes('[');
}

/** A text as it is spelt inside `depth` JSON strings. */
export function escapedForJson(text: string, depth: number): string {
  let escaped = text;
  for (let level = 0; level < depth; level++) escaped = JSON.stringify(escaped).slice(1, -1);
  return escaped;
}

type Piece = Span & JsonPosition;

/** Fits the spans of one text, in the order of their starts. It reads the text once, and only as far as they go. */
export class JsonFitter {
  readonly #text: string;
  readonly #depth: number;
  readonly #tokens: JsonTokens;
  /** Whether the current token is still to be passed. */
  #hasToken: boolean;
  #inDocument = false;
  /** The content of the current token, if that is a string which has been looked into. */
  #inner: { view: View; fitter: JsonFitter } | 'plain' | undefined;
  /** The end of the last piece. A span that was widened may have taken in some of the next. */
  #reached = 0;
  #work = 0;

  constructor(text: string, depth = 0) {
    this.#text = text;
    this.#depth = depth;
    this.#tokens = new JsonTokens(text);
    this.#hasToken = this.#tokens.next();
  }

  *fit(span: Span): Steps<Piece[]> {
    const start = Math.max(span.start, this.#reached);
    const { end } = span;
    if (++this.#work % ITEMS_PER_STEP === 0) yield;
    if (start >= end) return [];
    while (!this.#skipTo(start)) yield;

    const startsOutside = !this.#inDocument;
    const tokens = this.#tokens;
    let pieces: Piece[] = [];
    let outsideFrom = start;
    while (this.#hasToken && (tokens.start < end || (tokens.kind === 'end' && tokens.start === end))) {
      if (tokens.kind === 'start') this.#addOutside(outsideFrom, tokens.start, pieces);
      else if (tokens.kind === 'end') outsideFrom = tokens.end;
      else if (tokens.kind === 'number') pieces.push(this.#wholeNumber());
      else if (tokens.kind !== 'none') yield* this.#addInString(start, end, pieces);
      if (tokens.end > end) break;
      if (this.#advance()) yield;
    }

    // A value that merely has brackets in it, as a password may, is replaced whole.
    if (startsOutside && !this.#inDocument) pieces = [{ start, end, depth: this.#depth }];
    else if (!this.#inDocument) this.#addOutside(outsideFrom, end, pieces);
    this.#reached = Math.max(end, pieces.at(-1)?.end ?? 0);
    return pieces;
  }

  /** Passes the tokens before a place. False if it is time to pause first. */
  #skipTo(place: number): boolean {
    const tokens = this.#tokens;
    while (this.#hasToken && (tokens.kind === 'start' ? tokens.end < place : tokens.end <= place)) {
      if (this.#advance()) return false;
    }
    return true;
  }

  /** True if it is time to pause. */
  #advance(): boolean {
    const { kind } = this.#tokens;
    if (kind === 'start' || kind === 'end') this.#inDocument = kind === 'start';
    this.#inner = undefined;
    this.#hasToken = this.#tokens.next();
    return ++this.#work % ITEMS_PER_STEP === 0;
  }

  #wholeNumber(): Piece {
    const { start, end } = this.#tokens;
    return { start, end, depth: this.#depth, quote: escapedForJson('"', this.#depth) };
  }

  /** The white space around a document stays, so that JSON lines remain lines. */
  #addOutside(from: number, to: number, pieces: Piece[]): void {
    const rest = this.#text.slice(from, to).trimStart();
    const start = to - rest.length;
    if (rest !== '') pieces.push({ start, end: start + rest.trimEnd().length, depth: this.#depth });
  }

  *#addInString(from: number, to: number, pieces: Piece[]): Steps<void> {
    const { start: offset, end: limit, kind } = this.#tokens;
    const part = { start: Math.max(from, offset) - offset, end: Math.min(to, limit) - offset };
    if (part.start >= part.end) return;
    const depth = this.#depth + 1;

    if (!this.#inner) {
      const content = this.#text.slice(offset, limit);
      const view = depth < MOST_JSON_DEPTH && MAY_NEST.test(content) && (yield* unescapedView(content));
      this.#inner = view ? { view, fitter: new JsonFitter(view.text, depth) } : 'plain';
    }
    const inner = this.#inner;
    const found: Piece[] =
      inner === 'plain' ? [{ ...part, depth }] : yield* inner.fitter.fit(inner.view.fromOriginal(part));
    for (const each of found) {
      const piece = inner === 'plain' ? each : inner.view.toOriginal(each);
      piece.start += offset;
      piece.end += offset;
      if (kind === 'key') piece.inKey = true;
      pieces.push(piece);
    }
  }
}
