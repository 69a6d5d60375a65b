import type { Span } from '../spans.ts';
import { ITEMS_PER_STEP, STEP_LENGTH, withoutPause, type Steps } from '../steps.ts';
import { stacked, ViewBuilder, type View } from '../view.ts';
import { ESCAPE_STARTS, escapeAt, type Escape } from './escapes.ts';
import { LOOK_ALIKE_RANGES, plainFormOf } from './look-alikes.ts';

/** One encoding inside another, as in `%2540` or `\u0026lt;`. JSON in JSON is one layer at any depth. */
const MOST_LAYERS = 4;
const CANDIDATE = new RegExp(`[${ESCAPE_STARTS}${LOOK_ALIKE_RANGES}]`, 'g');
/** What may start or complete an escape of the next layer. */
const ADDS_LAYER = new RegExp(`[${ESCAPE_STARTS}${LOOK_ALIKE_RANGES}\\ud800-\\udfff;#]`);
const ENDS_WORD = /\w/;
const STARTS_VALUE = /[\w+(]/;

interface Decoded {
  view: View | undefined;
  /** Something invisible was left out between two words, or else inside one. */
  hasJoined: boolean;
}

/**
 * The readings of a text other than the text itself, which a scanner searches too: decoding can complete a value, but
 * beside a whole one it can also hide it. A colour code or an invisible character may lie inside a value or part it
 * from the word before, so a text with such a place has one reading of each kind.
 */
export function* decodedViewsInSteps(text: string): Steps<readonly View[]> {
  const { view, hasJoined } = yield* decode(text, '');
  const parted = hasJoined ? (yield* decode(text, ' ')).view : undefined;
  return [view, parted].filter((each) => each !== undefined);
}

/** Several searches read one text in turn. */
let latest: { text: string; views: readonly View[] } | undefined;

export function decodedViews(text: string): readonly View[] {
  if (latest?.text === text) return latest.views;
  const views = withoutPause(decodedViewsInSteps(text));
  if (views.length > 0 && text.length <= STEP_LENGTH) latest = { text, views };
  return views;
}

/** A value in its plain spelling. */
export function decoded(value: string): string {
  CANDIDATE.lastIndex = 0;
  return CANDIDATE.test(value) ? (withoutPause(decode(value, '')).view?.text ?? value) : value;
}

/** Whether a test holds of a value as it is spelt, or in its plain spelling. */
export function holdsRawOrDecoded(value: string, test: (value: string) => boolean): boolean {
  if (test(value)) return true;
  const plain = decoded(value);
  return plain !== value && test(plain);
}

/** What `find` finds in a text as it is and as decoded, with spans of the text itself. */
export function findInAllViews<S extends Span>(text: string, find: (text: string) => readonly S[]): S[] {
  const hidden = decodedViews(text).flatMap((view) => find(view.text).map((span) => view.toOriginal(span)));
  return [...find(text), ...hidden];
}

function* decode(text: string, forInvisible: string): Steps<Decoded> {
  const result: Decoded = { view: undefined, hasJoined: false };
  for (let layer = 0; layer < MOST_LAYERS; layer++) {
    const { view, hasJoined, mayHoldMore } = yield* decodeLayer(result.view?.text ?? text, forInvisible);
    if (view) result.view = result.view ? stacked(result.view, view) : view;
    result.hasJoined ||= hasJoined;
    if (!mayHoldMore) break;
  }
  return result;
}

function* decodeLayer(text: string, forInvisible: string): Steps<Decoded & { mayHoldMore: boolean }> {
  let builder: ViewBuilder | undefined;
  let hasJoined = false;
  let mayHoldMore = false;
  /** The end of the last escape, and the last character that shows up to there. */
  let reached = 0;
  let lastShown = '';

  for (let from = 0, count = 1; ; count++) {
    if (count % ITEMS_PER_STEP === 0) yield;
    CANDIDATE.lastIndex = from;
    if (!CANDIDATE.test(text)) break;
    from = CANDIDATE.lastIndex;
    const escape = spellingAt(text, from - 1);
    if (!escape || escape.start < reached) continue;

    const { start, end, plain, isPadding = false } = escape;
    // Whether a `_` is emphasis or part of a token shows only once the escape beside it is gone.
    if (text[start] === '_' && ((start > 0 && start === reached) || spellingAt(text, end))) continue;
    (builder ??= new ViewBuilder(text)).replace(start, end, isPadding ? '' : plain || forInvisible);
    if (plain !== '') lastShown = plain;
    else if (start > reached) lastShown = text.charAt(start - 1);
    hasJoined ||=
      plain === '' && !isPadding && ENDS_WORD.test(lastShown) && STARTS_VALUE.test(text.charAt(end));
    mayHoldMore ||= isPadding || ADDS_LAYER.test(plain) || text[end] === '_' || text[start - 1] === '_';
    from = reached = end;
  }
  return { view: builder?.finish(), hasJoined, mayHoldMore };
}

function spellingAt(text: string, at: number): Escape | undefined {
  return escapeAt(text, at) ?? lookAlikeAt(text, at);
}

function lookAlikeAt(text: string, at: number): Escape | undefined {
  const codePoint = text.codePointAt(at) ?? 0;
  const plain = codePoint > 0x7f ? plainFormOf(codePoint) : undefined;
  return plain === undefined ? undefined : { start: at, end: at + (codePoint > 0xffff ? 2 : 1), plain };
}
