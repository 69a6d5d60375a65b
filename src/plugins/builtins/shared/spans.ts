/** A stretch of a string, in UTF-16 code units, without its end. */
export interface Span {
  start: number;
  end: number;
}

export const NO_SPANS: readonly never[] = [];

/** Whether spans are in order and do not overlap, as most are. */
export function areApart(spans: readonly Span[]): boolean {
  let reached = 0;
  for (const { start, end } of spans) {
    if (start < reached) return false;
    reached = end;
  }
  return true;
}

/** Sorts spans and joins those that overlap. `join` gets the union so far, and the next span inside it. */
export function mergeOverlaps<S extends Span>(
  spans: readonly S[],
  join: (union: S, next: S) => S = widen,
): readonly S[] {
  if (areApart(spans)) return spans;
  const merged: S[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    const last = merged.at(-1);
    if (last && span.start < last.end) merged[merged.length - 1] = join(last, span);
    else merged.push(span);
  }
  return merged;
}

function widen<S extends Span>(union: S, next: S): S {
  return next.end > union.end ? { ...union, end: next.end } : union;
}
