import { isJsonObject, type JsonObject } from '../../../util/json.ts';

/** How much of an artifact's earlier text is checked again with each appended chunk. */
const OVERLAP_CHARACTERS = 2048;
const MAX_OPEN_ARTIFACTS = 256;

/** Text parts that follow one another, and so read as one text. */
interface Run {
  /** The index of its first part. */
  start: number;
  texts: string[];
  /** What earlier chunks ended with. The caller has it already. */
  before: string;
}

export interface Seams {
  /** For each run, two parts for plugins to check: the text before it, and that text with the run added. */
  parts: JsonObject[];
  /** The artifact's edited parts, with the edits that only the joined text got. Undefined if they do not fit. */
  mend(artifactParts: unknown, joinedParts: unknown): unknown;
}

/** Lets guards see a value that an artifact spreads over several parts or chunks. Each call has its own. */
export class SplitText {
  readonly #tails = new Map<unknown, string>();

  /** Undefined if the artifact has no text that continues other text. */
  across({ artifactId, parts }: JsonObject, isAppended: boolean): Seams | undefined {
    if (!isAppended) this.#tails.delete(artifactId);
    if (!Array.isArray(parts)) return undefined;
    const all = runsIn(parts, this.#tails.get(artifactId) ?? '');
    this.#remember(artifactId, all.at(-1));

    const runs = all.filter(({ texts, before }) => texts.length > 1 || before !== '');
    if (runs.length === 0) return undefined;
    return {
      parts: runs.flatMap(({ texts, before }) => [{ text: before }, { text: before + texts.join('') }]),
      mend: (artifactParts, joinedParts) => mend(runs, artifactParts, joinedParts),
    };
  }

  #remember(artifactId: unknown, last: Run | undefined): void {
    if (last === undefined) return;
    const tail = (last.before + last.texts.join('')).slice(-OVERLAP_CHARACTERS);
    this.#tails.delete(artifactId);
    // The cut may fall inside a character, which a plugin's JSON parser could refuse.
    this.#tails.set(artifactId, tail.replace(/^[\udc00-\udfff]/, ''));
    if (this.#tails.size > MAX_OPEN_ARTIFACTS) this.#tails.delete(this.#tails.keys().next().value);
  }
}

function textAt(parts: unknown, index: number): string | undefined {
  const part: unknown = Array.isArray(parts) ? parts[index] : undefined;
  return isJsonObject(part) && typeof part.text === 'string' ? part.text : undefined;
}

function runsIn(parts: unknown[], tail: string): Run[] {
  const runs: Run[] = [];
  for (const index of parts.keys()) {
    const text = textAt(parts, index);
    if (text === undefined) continue;
    const last = runs.at(-1);
    if (last && last.start + last.texts.length === index) last.texts.push(text);
    else runs.push({ start: index, texts: [text], before: last ? '' : tail });
  }
  return runs;
}

function mend(runs: Run[], artifactParts: unknown, joinedParts: unknown): unknown {
  if (!Array.isArray(artifactParts)) return undefined;
  const mended = new Map<number, string>();
  for (const [index, { start, texts, before }] of runs.entries()) {
    const editedBefore = textAt(joinedParts, 2 * index);
    const editedWhole = textAt(joinedParts, 2 * index + 1);
    if (editedBefore === undefined || editedWhole === undefined) return undefined;

    const added = unsentPart(before, editedBefore, editedWhole);
    if (added === texts.join('')) continue;
    const alone = texts.flatMap((_text, at) => textAt(artifactParts, start + at) ?? []);
    if (alone.length < texts.length) return undefined;
    if (added === alone.join('')) continue;

    // An edit across parts belongs to none of them, so the first takes the whole text.
    const text = withEditsOfParts(added, texts, alone);
    for (const at of texts.keys()) mended.set(start + at, at === 0 ? text : '');
  }
  return artifactParts.map((part: unknown, index) =>
    mended.has(index) && isJsonObject(part) ? { ...part, text: mended.get(index) } : part,
  );
}

/** Joining can also hide a value, by taking away the word boundary at the edge of its part. */
function withEditsOfParts(joined: string, originals: string[], edits: string[]): string {
  return originals.reduce((text, original, index) => {
    const edited = edits[index] ?? '';
    return edited === original || original === '' ? text : text.replaceAll(original, () => edited);
  }, joined);
}

/** What the edited whole adds to the text that the caller has already. */
function unsentPart(before: string, editedBefore: string, editedWhole: string): string {
  let same = 0;
  while (same < editedBefore.length && editedBefore[same] === editedWhole[same]) same++;
  const rest = editedWhole.slice(same);
  if (same === editedBefore.length) return rest;

  // A value that was masked may no longer match once text follows it. It must not go out after all.
  let repeated = Math.min(before.length, rest.length);
  while (!before.endsWith(rest.slice(0, repeated))) repeated--;
  return rest.slice(repeated);
}
