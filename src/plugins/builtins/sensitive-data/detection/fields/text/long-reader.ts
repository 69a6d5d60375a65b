import { decodedViewsInSteps } from '../../../../shared/decoding/views.ts';
import type { Match, Sink } from '../../../../shared/detectors.ts';
import { unescapedView } from '../../../../shared/json-escapes.ts';
import { MOST_JSON_DEPTH } from '../../../../shared/json-text.ts';
import { JsonTokens } from '../../../../shared/json-tokens.ts';
import { ITEMS_PER_STEP, type Steps } from '../../../../shared/steps.ts';

/**
 * Reads a form that can be as long as the text, such as a table. A detector cannot pause, so the search only finds
 * that the form is there, and the reader then goes through the text in steps.
 */
export interface LongReader {
  clue: RegExp;
  /** Whether the form is at a clue. No place before `next` is tried again. */
  probe(text: string, at: number): { isFound: boolean; next: number };
  read(text: string, sink: Sink): Steps<void>;
}

type Keep = (match: Match<string>) => void;

/** Reads a text and each JSON string of several lines in it. Such a string is read alone, so a form ends with it. */
export function* readLongForms(
  text: string,
  readers: readonly LongReader[],
  keep: Keep,
  depth = 0,
): Steps<void> {
  yield* readWith(readers, text, keep);
  if (depth < MOST_JSON_DEPTH && (yield* readStrings(text, readers, keep, depth))) return;
  for (const view of yield* decodedViewsInSteps(text)) {
    yield* readWith(readers, view.text, (match) => keep(view.toOriginal(match)));
  }
}

function* readWith(readers: readonly LongReader[], text: string, keep: Keep): Steps<void> {
  const sink: Sink = { add: (start, end, type = '') => keep({ type, start, end }) };
  for (const reader of new Set(readers)) yield* reader.read(text, sink);
}

/** Returns whether all the escaped breaks of a text lie in JSON strings, and it has any. */
function* readStrings(
  text: string,
  readers: readonly LongReader[],
  keep: Keep,
  depth: number,
): Steps<boolean> {
  let nextBreak = text.indexOf('\\n');
  let areAllInside = nextBreak !== -1;
  const tokens = new JsonTokens(text);
  for (let count = 1; nextBreak !== -1 && tokens.next(); count++) {
    if (count % ITEMS_PER_STEP === 0) yield;
    const { kind, start, end } = tokens;
    if (kind !== 'string' || end <= nextBreak) continue;
    areAllInside &&= nextBreak >= start;
    nextBreak = text.indexOf('\\n', end);
    const view = yield* unescapedView(text.slice(start, end));
    const keepInner: Keep = (match) => {
      const inner = view.toOriginal(match);
      keep({ ...inner, start: start + inner.start, end: start + inner.end });
    };
    yield* readLongForms(view.text, readers, keepInner, depth + 1);
    yield;
  }
  return areAllInside && nextBreak === -1;
}
