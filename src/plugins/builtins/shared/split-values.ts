import { findInAllViews } from './decoding/views.ts';
import type { Neighbours } from './place.ts';
import { NO_SPANS, type Span } from './spans.ts';

/** A span of a text whose value goes on in the text before or after it. */
export type Part<S extends Span> = S & { isPart: true };

type Find<S> = (text: string) => readonly S[];

const LONGEST_WORD = 4096;
/** Beyond the word that a seam cuts: room for a label, or for the other groups of a number. */
const CONTEXT = 128;
/** Any two numbers run together make a longer one. Only from a card's length on does a checksum tell. */
const BARE_NUMBER = /^[\d\s]{1,12}$/;
const CHANGE_OF_CLASS = /[a-z](?=[A-Z])|[a-zA-Z](?=\d)|\d(?=[a-zA-Z])/g;
const LONG_WORD = /[a-zA-Z\d]{16}/;

/** What `find` finds in a text in any spelling, and the text's parts of what goes on in its neighbours. */
export function foundWithNeighbours<S extends Span & { type?: string }>(
  text: string,
  neighbours: Neighbours | undefined,
  find: Find<S>,
): S[] {
  const findInViews = (subject: string): S[] => findInAllViews(subject, find);
  return neighbours
    ? [...findInViews(text), ...splitValuesIn(text, neighbours, findInViews)]
    : findInViews(text);
}

/** The parts in `text` of the values that are split between it and a neighbour. Each side finds its own part. */
export function splitValuesIn<S extends Span & { type?: string }>(
  text: string,
  { before, after }: Neighbours,
  find: Find<S>,
): Part<S>[] {
  const parts: Part<S>[] = [];
  const keep = (match: S): void => {
    const start = Math.max(0, match.start);
    const end = Math.min(text.length, match.end);
    if (start < end) parts.push({ ...match, start, end, isPart: true });
  };
  const head = text.slice(0, LONGEST_WORD) + after;
  const tail = before + text.slice(-LONGEST_WORD);
  for (const match of valuesAcross(before, head, find)) keep(match);
  for (const match of valuesAcross(tail, after, find)) keep(shifted(match, text.length));
  return parts;
}

/** Their spans count from the seam. */
function valuesAcross<S extends Span & { type?: string }>(
  before: string,
  after: string,
  find: Find<S>,
): readonly S[] {
  if (before === '' || after === '') return NO_SPANS;
  // A list of records often comes as one JSON document an item.
  if (before.endsWith('}') && after.startsWith('{')) return NO_SPANS;
  const left = before.slice(-reachFromSeam(before, before.length - 1, -1));
  const right = after.slice(0, reachFromSeam(after, 0, 1));
  const seam = left.length;
  const crossing = find(left + right).filter(({ start, end }) => start <= seam && end > seam);
  if (crossing.length === 0) return NO_SPANS;

  const alone = [...find(left), ...find(right).map((match) => shifted(match, seam))];
  const isOneValue = ({ type, start, end }: S): boolean => {
    const [first, second] = [left.slice(start), right.slice(0, end - seam)];
    if (first === '') return looksRandom(second);
    if (BARE_NUMBER.test(first + second)) return false;
    // A value that is whole in one text would otherwise take in the nearest word of the other.
    const wholes = alone.filter(
      (own) => own.type === type && own.start < end && own.end > start && isAt(seam, own),
    );
    return wholes.every((own) => {
      const [whole, rest] = own.start < seam ? [first, second] : [second, first];
      return !whole.includes('@') && looksRandom(rest);
    });
  };
  return crossing.filter(isOneValue).map((match) => shifted(match, -seam));
}

/** A text may end in a full stop after a whole value. */
function isAt(seam: number, { start, end }: Span): boolean {
  return start <= seam && end >= seam - 1;
}

function reachFromSeam(text: string, first: number, direction: 1 | -1): number {
  let length = 0;
  while (length < LONGEST_WORD - CONTEXT && text.charCodeAt(first + direction * length) > 0x20) length++;
  return length + CONTEXT;
}

/** As a part of a token does, and a word or a number does not. */
function looksRandom(text: string): boolean {
  return LONG_WORD.test(text) || (text.match(CHANGE_OF_CLASS)?.length ?? 0) >= 2;
}

function shifted<S extends Span>(span: S, by: number): S {
  return { ...span, start: span.start + by, end: span.end + by };
}
