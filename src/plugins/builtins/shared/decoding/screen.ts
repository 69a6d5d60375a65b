import { kernel, STRIDE, type Kernel } from '../sieve/kernel.ts';
import { mayHoldLookAlike } from '../sieve/look-alikes.ts';
import { escapeAt } from './escapes.ts';

/**
 * A `\n` after plain words and before a line of them. Detectors know that a word may start after one, and no label
 * or table reaches over it to a value. Prose inside JSON has many, and would otherwise be read twice.
 */
const BREAK_IN_PROSE =
  /(?<=[a-z] [a-z]{1,20} [a-z]{1,20}[.,!?]?\\{0,7})\\n(?:[a-z ,.'!?]|\\{1,15}"){0,200}(?:\\{1,8}n|"|$)/iy;

/** Whether a detector could find more in the window that is loaded, once it is decoded. */
export function windowNeedsDecoding(simd: Kernel, text: string, offset: number, window: string): boolean {
  if (mayHoldLookAlike(simd, window)) return true;
  const limit = Math.min(window.length, STRIDE);
  for (let at = simd.run.findEscape(0, window.length); at < limit;) {
    if (isWorthDecoding(text, offset + at)) return true;
    at = simd.run.findEscape(at + 1, window.length);
  }
  return false;
}

/** Whether decoding a whole text could reveal more, for a caller that has no sieve. */
export function needsDecoding(text: string): boolean {
  const simd = kernel();
  for (let offset = 0; offset < text.length; offset += STRIDE) {
    if (windowNeedsDecoding(simd, text, offset, simd.load(text, offset))) return true;
  }
  return false;
}

function isWorthDecoding(text: string, at: number): boolean {
  // The kernel also stops at the two look-alikes of Latin-1 that it can tell.
  if (text.charCodeAt(at) > 0x7f) return true;
  BREAK_IN_PROSE.lastIndex = at;
  const isBreakInProse = text[at] === '\\' && BREAK_IN_PROSE.test(text);
  return !isBreakInProse && escapeAt(text, at) !== undefined;
}
