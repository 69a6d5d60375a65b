import { z } from 'zod';
import { defineBuiltin } from './define.ts';
import { TEXT_HOOKS, textHandlers, type Subject } from './shared/text-hooks.ts';
import { pathOf, type Place } from './shared/walk.ts';

const MAX_REPORTED = 100;
const MAX_PATH_LENGTH = 256;
const NOT_ASCII = /[^\0-\x7f]/;
const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu;
// Normalising sorts each run of marks in quadratic time, and no word has this many in a row.
const HEAP_OF_MARKS = /[\p{M}\uff9e\uff9f]{30}/gu;
// Scripts that are written without spaces have no edges of words to look for.
const WORD_CHARACTER = String.raw`[[\p{L}\p{M}\p{N}]--[\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]]`;
const INSIDE_A_WORD = new RegExp(`(?<=${WORD_CHARACTER})${WORD_CHARACTER}`, 'vy');

const config = z.strictObject({
  words: z
    .array(
      z
        .string()
        .max(1024)
        .refine((word) => undisguised(word) !== '', 'An empty word would match every text. Remove it.'),
    )
    .max(10_000)
    .describe('The words and phrases that block a call, in any case.'),
  precise: z
    .boolean()
    .default(false)
    .describe('Matches whole words only, so that `ass` does not block `class`.'),
});
type Config = z.infer<typeof config>;

export const denyFilter = defineBuiltin({
  name: 'deny_filter',
  description: 'Blocks a call whose text holds a listed word.',
  kinds: ['plugins.deny_filter.deny.DenyListPlugin'],
  hooks: TEXT_HOOKS,
  config,
  actsBy: () => 'blocking',
  create(settings) {
    const wordsIn = searchFor(settings);
    return {
      handlers: textHandlers((subject) => {
        const violations = findViolations(subject, wordsIn);
        if (violations.length === 0) return undefined;

        const { kind, hook, noun } = subject;
        // The caller has not seen a result, so neither its words nor its keys may be quoted.
        const shown = hook.includes('_pre_') ? violations : [`${noun}: contains a denied word`];
        const violation = {
          code: 'deny',
          reason: `${kind.charAt(0).toUpperCase()}${kind.slice(1)} not allowed`,
          description: `Denied words found in ${hook === 'prompt_pre_fetch' ? 'prompt' : noun}`,
          details: { violations: shown },
        };
        return { continueProcessing: false, violation };
      }),
    };
  },
});

function findViolations(subject: Subject, wordsIn: (text: string) => string[]): string[] {
  const violations: string[] = [];
  const check = (text: string, place: Place): void => {
    if (violations.length === MAX_REPORTED) return;
    for (const word of wordsIn(text).slice(0, MAX_REPORTED - violations.length)) {
      const path = pathOf(place).replace(/^args\./, '');
      violations.push(`${path.slice(0, MAX_PATH_LENGTH)}: contains '${word}'`);
    }
  };
  // The names of the arguments themselves are the tool's choice, not the caller's.
  subject.walk({ text: check, key: (key, place) => (place.depth > 1 ? check(key, place) : undefined) });
  return violations;
}

function searchFor({ words, precise }: Config): (text: string) => string[] {
  const holds = precise ? holdsWholeWord : (text: string, word: string) => text.includes(word);
  const entries = words.map((word) => ({ word, lower: word.toLowerCase(), plain: undisguised(word) }));
  return (text) => {
    const lower = text.toLowerCase();
    const plain = NOT_ASCII.test(text) ? undisguised(text) : lower;
    const found = entries.filter(
      (entry) => holds(plain, entry.plain) || (plain !== lower && holds(lower, entry.lower)),
    );
    return found.map(({ word }) => word);
  };
}

/** Lower case, without invisible characters, and with full-width and styled letters made plain. */
function undisguised(text: string): string {
  return text.replace(INVISIBLE, '').replace(HEAP_OF_MARKS, '').normalize('NFKC').toLowerCase();
}

function holdsWholeWord(text: string, word: string): boolean {
  for (let at = text.indexOf(word); at !== -1; at = text.indexOf(word, at + 1)) {
    if (isEdge(text, at) && isEdge(text, at + word.length)) return true;
  }
  return false;
}

function isEdge(text: string, position: number): boolean {
  INSIDE_A_WORD.lastIndex = position;
  return !INSIDE_A_WORD.test(text);
}
