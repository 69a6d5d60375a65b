import type { Span } from '../../../shared/spans.ts';

/** The most code units in a request. Texts share one, since a request costs more than a short text does. */
const BATCH_LENGTH = 10_000;
/** It reads as the end of a paragraph, so that a model keeps two texts apart. */
const SEPARATOR = '.\n\n';
/** Where to cut a long text, best first. */
const BREAKS = ['\n\n', '\n', '\\n', '. ', '。', ', ', ' '];
/** Two letters in a row, or one Chinese character. */
const WORD = /\p{L}\p{M}{0,4}\p{L}|\p{sc=Han}/u;
/** One ASCII word with a digit or an underscore in it: an id, a time or a name in code. */
const TOKEN = /^(?=[^\d_]*[\d_])[\w.:+=-]*$/;
const ESCAPE = /\\{1,16}(?:u([\da-fA-F]{4})|[nrt"])|\\{2,16}/y;
/** A finding is cut at whatever gives a text its structure: line breaks, quotes, columns and markup. */
const VALUE = /[\p{L}\p{M}\p{N}](?:(?:[\p{L}\p{M}\p{N} '’.-]|, ){0,256}[\p{L}\p{M}\p{N}])?/gu;

/** A text, or a part of a long one. */
interface Piece {
  source: string;
  /** Its first code point in the batch, and the one after its last. */
  first: number;
  last: number;
}

export interface Batch {
  text: string;
  pieces: Piece[];
  /** For each code point of the text, which is how Python counts, and for its end: the index in its source. */
  offsets: number[];
}

interface Result<Type> extends Span {
  entity_type: Type;
}

/** The requests that cover every text that could hold a name. */
export function batchesOf(texts: readonly string[], mostCharacters: number): Batch[] {
  const worthSending = texts.filter((text) => WORD.test(text) && !TOKEN.test(text));
  const total = worthSending.reduce((sum, { length }) => sum + length, 0);
  if (total > mostCharacters) {
    throw new Error(
      `There are ${total} characters for Presidio to analyze, and the limit is ${mostCharacters}. Ask for less at once, or raise presidio.max_characters.`,
    );
  }
  const batches: Batch[] = [];
  for (const source of worthSending) {
    for (let start = 0; start < source.length;) {
      const end = endOfPiece(source, start);
      let batch = batches.at(-1);
      if (!batch || batch.text.length + end - start > BATCH_LENGTH) {
        batch = { text: '', pieces: [], offsets: [] };
        batches.push(batch);
      }
      append(batch, source, { start, end });
      start = end;
    }
  }
  return batches;
}

function endOfPiece(source: string, start: number): number {
  const limit = start + BATCH_LENGTH;
  if (source.length <= limit) return source.length;
  const half = start + BATCH_LENGTH / 2;
  const secondHalf = source.slice(half, limit);
  for (const mark of BREAKS) {
    const at = secondHalf.lastIndexOf(mark);
    if (at >= 0) return half + at + mark.length;
  }
  return (source.codePointAt(limit - 1) ?? 0) > 0xffff ? limit - 1 : limit;
}

function append(batch: Batch, source: string, { start, end }: Span): void {
  const { offsets } = batch;
  if (offsets.length > 0) {
    batch.text += SEPARATOR;
    // The end of the piece before already stands for the separator's first character.
    offsets.push(...Array<number>(SEPARATOR.length - 1).fill(0));
  }
  const first = offsets.length;
  for (let at = start; at < end;) {
    const { character, length } = characterAt(source, at);
    batch.text += character;
    offsets.push(at);
    at += length;
  }
  batch.pieces.push({ source, first, last: offsets.length });
  offsets.push(end);
}

/** JSON's escapes are read, since a model finds no name in `\nJos\u00e9`. Half a surrogate pair is not sent. */
function characterAt(source: string, at: number): { character: string; length: number } {
  ESCAPE.lastIndex = at;
  const escape = source.charAt(at) === '\\' ? ESCAPE.exec(source) : null;
  if (!escape) {
    const character = String.fromCodePoint(source.codePointAt(at) ?? 0);
    return { character: character.toWellFormed(), length: character.length };
  }
  const [written, hex] = escape;
  const last = written.slice(-1);
  const plain = '"\\'.includes(last) ? last : '\n';
  const character = hex === undefined ? plain : String.fromCharCode(Number.parseInt(hex, 16));
  return { character: character.toWellFormed(), length: written.length };
}

/** Where a batch's results are in their sources: in order, apart, and each within one value. */
export function* spansIn<Type>(
  { text, pieces, offsets }: Batch,
  results: readonly Result<Type>[],
): Generator<Span & { source: string; type: Type }> {
  const characters = Array.from(text);
  let covered = 0;
  let index = 0;
  for (const result of results.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    while (covered < result.end) {
      const piece = pieces[index];
      if (!piece) return;
      const start = Math.max(result.start, covered, piece.first);
      const end = Math.min(result.end, piece.last);
      for (const value of valuesIn(characters.slice(start, end).join(''))) {
        const span = { start: offsets[start + value.start] ?? 0, end: offsets[start + value.end] ?? 0 };
        yield { ...span, source: piece.source, type: result.entity_type };
      }
      covered = Math.max(covered, end);
      if (result.end > piece.last) index++;
    }
  }
}

/** In code points. */
function valuesIn(found: string): Span[] {
  const points = (units: number): number => Array.from(found.slice(0, units)).length;
  return [...found.matchAll(VALUE)].map(({ index, 0: value }) => ({
    start: points(index),
    end: points(index + value.length),
  }));
}
