import { needsDecoding } from './decoding/screen.ts';
import { decodedViews } from './decoding/views.ts';
import type { Neighbours } from './place.ts';
import { matchesAt } from './sticky.ts';

const NOT_ASCII = /[^\0-\x7f]/;
const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu;
// Normalising sorts each run of marks in quadratic time, and no word has this many in a row.
const HEAP_OF_MARKS = /[\p{M}\uff9e\uff9f]{30}/gu;
// Scripts that are written without spaces have no edges of words to look for.
const WORD_CHARACTER = String.raw`[[\p{L}\p{M}\p{N}]--[\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]]`;
const INSIDE_A_WORD = new RegExp(`(?<=${WORD_CHARACTER})${WORD_CHARACTER}`, 'vy');
const WHITE_SPACE = /\s{2,}|[^\S ]/g;
/** Words with single spaces between them. An entry with any other white space asks for exactly that. */
const PHRASE = /^ ?\S+(?: \S+)+ ?$/;
/** Beyond the longest word: room for escapes and indentation. */
const SEAM_MARGIN = 128;

interface Entry {
  word: string;
  lower: string;
  plain: string;
  /** The words of a phrase. Most texts lack one, and their white space then need not be looked at. */
  parts: readonly string[] | undefined;
}

/** Finds which of a list of words and phrases a text holds, however it spells them. */
export class WordSearch {
  readonly #entries: readonly Entry[];
  readonly #holds: (text: string, word: string) => boolean;
  readonly #seamReach: number;

  constructor(words: readonly string[], wholeWords: boolean) {
    this.#entries = words.map(entryOf);
    this.#holds = wholeWords ? holdsWholeWord : (text, word) => text.includes(word);
    this.#seamReach = Math.max(0, ...words.map((word) => word.length)) + SEAM_MARGIN;
  }

  /** In the order of the list. A word that is split between texts counts in the first of them. */
  wordsIn(text: string, neighbours: Neighbours | undefined): string[] {
    let found = this.#inAnySpelling(text);
    if (neighbours?.after) found = this.#union(found, this.#across(text, neighbours.after));
    return found.map(({ word }) => word);
  }

  #across(text: string, after: string): Entry[] {
    const left = text.slice(-this.#seamReach);
    const right = after.slice(0, this.#seamReach);
    // A client may run two items together, or start a new line for each.
    const joined = ['', '\n'].flatMap((seam) => this.#inAnySpelling(left + seam + right));
    if (joined.length === 0) return joined;
    const onOneSide = new Set([...this.#inAnySpelling(left), ...this.#inAnySpelling(right)]);
    return joined.filter((entry) => !onOneSide.has(entry));
  }

  #inAnySpelling(text: string): Entry[] {
    let found = this.#inReading(text);
    // The screen passes over an escaped line break in prose, which a phrase may reach over.
    if (!needsDecoding(text) && !text.includes('\\')) return found;
    for (const view of decodedViews(text)) found = this.#union(found, this.#inReading(view.text));
    return found;
  }

  #inReading(text: string): Entry[] {
    const holds = this.#holds;
    const lower = text.toLowerCase();
    const plain = NOT_ASCII.test(text) ? undisguised(text) : lower;
    let spaced: string | undefined;
    return this.#entries.filter((entry) => {
      if (plain !== lower && holds(lower, entry.lower)) return true;
      if (entry.parts === undefined) return holds(plain, entry.plain);
      if (!entry.parts.every((part) => plain.includes(part))) return false;
      return holds((spaced ??= plain.replace(WHITE_SPACE, ' ')), entry.plain);
    });
  }

  #union(found: Entry[], more: readonly Entry[]): Entry[] {
    if (more.length === 0) return found;
    const all = new Set([...found, ...more]);
    return this.#entries.filter((entry) => all.has(entry));
  }
}

function entryOf(word: string): Entry {
  const plain = undisguised(word);
  const parts = PHRASE.test(plain) ? plain.trim().split(' ') : undefined;
  return { word, lower: word.toLowerCase(), plain, parts };
}

/** Lower case, without invisible characters, and with full-width and styled letters made plain. */
export function undisguised(text: string): string {
  return text.replace(INVISIBLE, '').replace(HEAP_OF_MARKS, '').normalize('NFKC').toLowerCase();
}

function holdsWholeWord(text: string, word: string): boolean {
  for (let at = text.indexOf(word); at !== -1; at = text.indexOf(word, at + 1)) {
    if (isEdge(text, at) && isEdge(text, at + word.length)) return true;
  }
  return false;
}

function isEdge(text: string, position: number): boolean {
  return !matchesAt(INSIDE_A_WORD, text, position);
}
