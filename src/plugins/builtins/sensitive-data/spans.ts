import type { Span } from '../shared/spans.ts';

/** What is left of `spans` once `holes` are cut out. Both are sorted and apart. */
export function partsOutside<S extends Span>(spans: readonly S[], holes: readonly Span[]): S[] {
  const parts: S[] = [];
  let next = 0;
  for (const span of spans) {
    while ((holes[next]?.end ?? Infinity) <= span.start) next++;
    let { start } = span;
    for (let at = next, hole = holes[at]; hole && hole.start < span.end; hole = holes[++at]) {
      if (hole.start > start) parts.push({ ...span, start, end: hole.start });
      start = hole.end;
    }
    if (start < span.end) parts.push({ ...span, start });
  }
  return parts;
}

const BREAK = /[\r\n][\r\n \t]*/g;
/** An escaped backslash is matched too, so that the `\n` of `\\n` is not taken for a break. */
const BREAK_IN_JSON = /(?:[\r\n]|\\[rn])(?:[\r\n \t]|\\[rn])*|\\\\/g;

/** A span's lines, without their breaks and indentation. Masking them one by one keeps the number of lines. */
export function linesOf(text: string, span: Span, isInJson: boolean): Span[] {
  const lines: Span[] = [];
  let { start } = span;
  for (const { index, 0: gap } of text.slice(start, span.end).matchAll(isInJson ? BREAK_IN_JSON : BREAK)) {
    if (gap === '\\\\') continue;
    const end = span.start + index;
    if (end > start) lines.push({ start, end });
    start = end + gap.length;
  }
  if (start < span.end) lines.push({ start, end: span.end });
  return lines;
}
