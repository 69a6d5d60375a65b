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

const BREAK = /[\r\n]|(?<!\\)\\+[rn]/g;
const INDENTATION = /[ \t]*/y;

/** How long the line break is that ends `gap`, or 0 if its backslashes stand for themselves at this depth of JSON. */
function breakLength(gap: string, depth: number): number {
  const backslashes = gap.length - 1;
  // Each level of nesting doubles an escape's backslash.
  const own = backslashes & -backslashes;
  return own < 2 ** depth ? own + 1 : 0;
}

/** A span's lines, without their breaks and indentation. Masking them one by one keeps the number of lines. */
export function linesOf(text: string, span: Span, depth: number): Span[] {
  const lines: Span[] = [];
  const value = text.slice(span.start, span.end);
  let start = 0;
  BREAK.lastIndex = 0;
  for (let gap = BREAK.exec(value); gap; gap = BREAK.exec(value)) {
    const length = breakLength(gap[0], depth);
    if (length === 0) continue;
    const end = BREAK.lastIndex - length;
    if (end > start) lines.push({ start: span.start + start, end: span.start + end });
    INDENTATION.lastIndex = BREAK.lastIndex;
    INDENTATION.test(value);
    start = INDENTATION.lastIndex;
  }
  if (start < value.length) lines.push({ start: span.start + start, end: span.end });
  return lines;
}
