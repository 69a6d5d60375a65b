import { isRawNumber } from '../../../util/json.ts';
import { SLOT, slotsOf, type Endpoint } from '../../../rest/endpoint.ts';

export type Arguments = ReadonlyMap<string, unknown>;

/** An argument cannot be put into the request. The message is for the caller. */
export class ArgumentError extends Error {}

const NEEDS_ESCAPE = /[^-\w.~!$&'()*+,;=:@/?%[\]]+/g;
// Some servers decode twice, or read "\" as "/", or cut a segment at ";", before they resolve "..".
const DOT_SEGMENT = /(?:^|[/\\])\.\.?\s*(?:$|[/\\;])/;
const ESCAPED_SEPARATOR = /%(?:25)*(2e|2f|5c|3b|20)/gi;

/** An argument as it is written in a URL or a header. */
export function scalarText(name: string, value: unknown): string {
  if (isRawNumber(value)) return value.rawJSON;
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  if (typeof value === 'string' && value.isWellFormed()) return value;
  throw new ArgumentError(`The argument ${quoted(name)} must be Unicode text, a number or a boolean.`);
}

export function quoted(name: string): string {
  return `'${name.slice(0, 128)}'`;
}

export function queryPair(name: string, value: string): string {
  return `${encodeURIComponent(name.toWellFormed())}=${encodeURIComponent(value.toWellFormed())}`;
}

/** A piece of a URL, split once into what is fixed (even places) and the names of its slots (odd places). */
class Piece {
  readonly slots: string[];
  readonly #parts: string[];

  constructor(template: string) {
    this.slots = slotsOf(template);
    this.#parts = template
      .split(SLOT)
      .map((part) => part.toWellFormed().replaceAll(NEEDS_ESCAPE, encodeURIComponent));
  }

  fill(textOf: (slot: string) => string): string {
    return this.#parts.map((part, at) => (at % 2 === 0 ? part : encodeURIComponent(textOf(part)))).join('');
  }
}

/** Fills a path and its query. A value stays within its own segment or parameter, whatever it holds. */
export class UrlTemplate {
  readonly slots: ReadonlySet<string>;
  readonly #segments: Piece[];
  readonly #query: Piece[];

  constructor({ path, query }: Pick<Endpoint, 'path' | 'query'>) {
    this.#segments = path.split('/').map((segment) => new Piece(segment));
    this.#query = query.map((pair) => new Piece(pair));
    this.slots = new Set([...this.#segments, ...this.#query].flatMap(({ slots }) => slots));
  }

  /** `morePairs` are already encoded. */
  fill(args: Arguments, morePairs: readonly string[]): string {
    const path = this.#segments.map((segment) => fillSegment(segment, args)).join('/');
    const pairs = [...this.#query.map((pair) => pair.fill((slot) => slotText(slot, args))), ...morePairs];
    return pairs.length === 0 ? path : `${path}?${pairs.join('&')}`;
  }
}

function slotText(slot: string, args: Arguments): string {
  const value = args.get(slot) ?? undefined;
  if (value === undefined) throw new ArgumentError(`Required URL parameter '${slot}' not found in arguments`);
  return scalarText(slot, value);
}

function fillSegment(segment: Piece, args: Arguments): string {
  const filled = segment.fill((slot) => {
    const text = slotText(slot, args);
    if (text !== '' && !/\p{Cc}/u.test(text)) return text;
    throw new ArgumentError(`The URL parameter '${slot}' cannot be empty, or hold a control character.`);
  });
  const [slot] = segment.slots;
  if (slot === undefined || !climbs(filled)) return filled;
  throw new ArgumentError(`The URL parameter '${slot}' cannot hold "." or ".." as a part of a path.`);
}

function climbs(segment: string): boolean {
  const decoded = segment.replaceAll(ESCAPED_SEPARATOR, (_escape, hex: string) =>
    decodeURIComponent(`%${hex}`),
  );
  return DOT_SEGMENT.test(decoded);
}
