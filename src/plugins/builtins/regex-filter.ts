import { z } from 'zod';
import { CALL_HOOKS } from '../../api/hooks.ts';
import { defineBuiltin } from './define.ts';
import { patternSchema, type PatternOptions } from './shared/pattern.ts';
import { checkTemplate, rewriter } from './shared/rewrite.ts';
import { textHandlers } from './shared/text-hooks.ts';

const SYNTAX: PatternOptions = { dialect: 'python' };
// A rewritten URI would fetch something other than what was asked for.
const HOOKS = CALL_HOOKS.filter((hook) => hook !== 'resource_pre_fetch');

const rule = z
  .strictObject({
    search: patternSchema(SYNTAX).min(1).describe('A case-sensitive pattern.'),
    replace: z.string().max(4096).describe('What replaces each match. `\\1` and `\\g<name>` insert groups.'),
  })
  .superRefine(({ search, replace }, context) => {
    checkTemplate({ pattern: search, template: replace }, SYNTAX, 'replace', context);
  });

export const regexFilter = defineBuiltin({
  name: 'regex_filter',
  description: 'Replaces the matches of patterns in arguments and results.',
  kinds: ['plugins.regex_filter.search_replace.SearchReplacePlugin'],
  hooks: HOOKS,
  config: z.strictObject({
    words: z.array(rule).max(1024).describe('The rules. Each runs on the output of the one before it.'),
  }),
  actsBy: () => 'editing',
  create({ words }) {
    const rules = words.map(({ search, replace }) => ({ pattern: search, template: replace }));
    const visitor = { text: rewriter(rules, SYNTAX) };
    return {
      handlers: textHandlers((subject) => {
        const modifiedPayload = subject.walk(visitor);
        return modifiedPayload && { modifiedPayload };
      }, HOOKS),
    };
  },
});
