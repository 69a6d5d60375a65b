import { z } from 'zod';
import { CALL_HOOKS } from '../../api/hooks.ts';
import { readingsOf } from '../../util/uri.ts';
import { defineBuiltin } from './define.ts';
import { textHandlers, type Subject } from './shared/text-hooks.ts';
import { pathOf, type Place } from './shared/walk.ts';
import { undisguised, WordSearch } from './shared/word-search.ts';

const MAX_REPORTED = 100;
const MAX_PATH_LENGTH = 256;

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

export const denyFilter = defineBuiltin({
  name: 'deny_filter',
  description: 'Blocks a call whose text holds a listed word.',
  kinds: ['plugins.deny_filter.deny.DenyListPlugin'],
  hooks: CALL_HOOKS,
  config,
  actsBy: () => 'blocking',
  create({ words, precise }) {
    const search = new WordSearch(words, precise);
    return {
      handlers: textHandlers((subject) => {
        const violations = findViolations(subject, search);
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

function findViolations(subject: Subject, search: WordSearch): string[] {
  const violations: string[] = [];
  const check = (text: string, place: Place): void => {
    if (violations.length === MAX_REPORTED) return;
    for (const word of search.wordsIn(text, place.neighbours).slice(0, MAX_REPORTED - violations.length)) {
      const path = pathOf(place).replace(/^args\./, '');
      violations.push(`${path.slice(0, MAX_PATH_LENGTH)}: contains '${word}'`);
    }
  };
  // The names of the arguments themselves are the tool's choice, not the caller's.
  subject.walk({ text: check, key: (key, place) => (place.depth > 1 ? check(key, place) : undefined) });
  if (violations.length > 0 || subject.hook !== 'resource_pre_fetch') return violations;
  const inUri = new Set(readingsOf(subject.name).flatMap((uri) => search.wordsIn(uri, undefined)));
  return [...inUri].slice(0, MAX_REPORTED).map((word) => `uri: contains '${word}'`);
}
