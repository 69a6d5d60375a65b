import type { Config } from './config.ts';

const MAX_NUMBER_LENGTH = 50;
const NUMBER = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;
const BOUNDARIES = new Set(' \t\n\r.,;:!?-—–/\\()[]{}');
const BOUNDARY_REACH = 0.2;

/** In code points. */
export function lengthOf(text: string): number {
  if (!/[\ud800-\udbff]/.test(text)) return text.length;
  let length = 0;
  for (let index = 0; index < text.length; index += widthAt(text, index)) length++;
  return length;
}

/** A number that was cut short would be another number. */
export function isNumber(text: string): boolean {
  return text.length <= MAX_NUMBER_LENGTH && NUMBER.test(text) && Number.isFinite(Number(text));
}

/** Cuts a text so that, with its ellipsis, it has at most `limit` code points. */
export function cut(text: string, limit: number, { ellipsis, word_boundary, limit_mode }: Config): string {
  const room = limit - lengthOf(ellipsis);
  if (room <= 0) return head(text, limit);

  const kept = head(text, room);
  // A limit in tokens does not count the ellipsis.
  const reach = Math.floor((limit_mode === 'token' ? room : limit) * BOUNDARY_REACH);
  const earliest = word_boundary ? head(kept, room - reach).length : kept.length;
  for (let end = kept.length; end > earliest; end--) {
    if (BOUNDARIES.has(kept.charAt(end - 1))) return kept.slice(0, end) + ellipsis;
  }
  return kept + ellipsis;
}

function head(text: string, length: number): string {
  let end = 0;
  for (let taken = 0; taken < length && end < text.length; taken++) end += widthAt(text, end);
  return text.slice(0, end);
}

function widthAt(text: string, index: number): number {
  return (text.codePointAt(index) ?? 0) > 0xffff ? 2 : 1;
}
