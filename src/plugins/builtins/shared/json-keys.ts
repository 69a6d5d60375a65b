import { Editor } from './editor.ts';
import { unescapedView } from './json-escapes.ts';
import { MOST_JSON_DEPTH } from './json-text.ts';
import { JsonTokens } from './json-tokens.ts';
import { eachInSteps, ITEMS_PER_STEP, type Steps } from './steps.ts';

/** The names that the keys of one map have taken. */
export class KeyNames {
  readonly #taken: Set<string>;
  #serial = 1;

  constructor(taken: Iterable<string> = []) {
    this.#taken = new Set(taken);
  }

  /** Takes a name, and returns what has to follow it to make it the only one: nothing, or ` (2)` and so on. */
  take(name: string): string {
    let suffix = '';
    while (this.#taken.has(name + suffix)) suffix = ` (${++this.#serial})`;
    this.#taken.add(name + suffix);
    return suffix;
  }
}

interface Insertion {
  at: number;
  suffix: string;
}

/** Numbers the keys that repeat in a map of the JSON that a text holds, so that masking two alike loses no value. */
export function* withDistinctKeys(text: string): Steps<string> {
  const editor = new Editor(text);
  yield* eachInSteps(yield* suffixesIn(text, 0), ({ at, suffix }) => editor.replace(at, at, suffix));
  return editor.finish();
}

function* suffixesIn(text: string, depth: number): Steps<Insertion[]> {
  const insertions: Insertion[] = [];
  const tokens = new JsonTokens(text);
  /** The maps around the latest key, the innermost last. */
  const open: { start: number; names: KeyNames }[] = [];

  for (let count = 1; tokens.next(); count++) {
    if (count % ITEMS_PER_STEP === 0) yield;
    const { kind, start, end, map } = tokens;
    if (kind !== 'key' && kind !== 'string') continue;
    const content = text.slice(start, end);
    const view = content.includes('\\') ? yield* unescapedView(content) : undefined;
    if (view && depth + 1 < MOST_JSON_DEPTH) {
      for (const { at, suffix } of yield* suffixesIn(view.text, depth + 1)) {
        insertions.push({ at: start + view.toOriginal({ start: 0, end: at }).end, suffix });
      }
    }
    if (kind !== 'key') continue;

    while ((open.at(-1)?.start ?? -1) > map) open.pop();
    if (open.at(-1)?.start !== map) open.push({ start: map, names: new KeyNames() });
    const suffix = open.at(-1)?.names.take(view?.text ?? content);
    if (suffix) insertions.push({ at: end, suffix });
  }
  return insertions;
}
