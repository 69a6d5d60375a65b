import { Editor } from './editor.ts';
import { withDistinctKeys } from './json-keys.ts';
import { escapedForJson, JsonFitter, mayHoldJson } from './json-text.ts';
import type { Span } from './spans.ts';
import { ITEMS_PER_STEP, type Steps } from './steps.ts';

/** What a stretch of JSON could be if it were not inside a string, or what could end one. */
const MAY_BE_STRUCTURE = /^[\s\d,.:+Eaeflnrstu-]*$|["\\[\]{}]/;
const NEEDS_ESCAPE = /["\\]|[^ -\uffff]/;
const LONGEST_ESCAPE = String.raw`\u0000`.length;
/** Up to the end of a string that is a value. */
const REST_OF_VALUE = /[^"\\]{0,256}"(?!\s*:)/y;

/** Replaces spans of a text so that JSON in it stays JSON, with as many keys. */
export class Masker {
  readonly #text: string;
  readonly #editor: Editor;
  readonly #mayHoldJson: boolean;
  #fitter: JsonFitter | undefined;
  #hasEditedKey = false;

  constructor(text: string) {
    this.#text = text;
    this.#editor = new Editor(text);
    this.#mayHoldJson = mayHoldJson(text);
  }

  /** Spans come in the order of their starts. One that JSON splits has its mask in each piece. */
  *mask<S extends Span>(spans: readonly S[], maskOf: (span: S) => string): Steps<void> {
    let count = 0;
    for (const span of spans) {
      const mask = maskOf(span);
      if (this.#isHarmless(span, mask)) this.#editor.replace(span.start, span.end, mask);
      else yield* this.#maskInJson(span, mask);
      if (++count % ITEMS_PER_STEP === 0) yield;
    }
  }

  *finish(): Steps<string> {
    const masked = this.#editor.finish();
    return this.#hasEditedKey ? yield* withDistinctKeys(masked) : masked;
  }

  *#maskInJson(span: Span, mask: string): Steps<void> {
    this.#fitter ??= new JsonFitter(this.#text);
    for (const { start, end, quote, depth = 0, inKey } of yield* this.#fitter.fit(span)) {
      this.#editor.replace(start, end, escapedForJson(quote ? JSON.stringify(mask) : mask, depth));
      if (inKey) this.#hasEditedKey = true;
    }
  }

  /** True of most edits, which then need no parsing: they lie outside JSON, or well inside a string value. */
  #isHarmless({ start, end }: Span, mask: string): boolean {
    if (!this.#mayHoldJson) return true;
    const text = this.#text;
    REST_OF_VALUE.lastIndex = end;
    if (!REST_OF_VALUE.test(text) || NEEDS_ESCAPE.test(mask)) return false;
    const before = text.slice(Math.max(0, start - LONGEST_ESCAPE), start);
    return !before.includes('\\') && !MAY_BE_STRUCTURE.test(text.slice(start, end));
  }
}
