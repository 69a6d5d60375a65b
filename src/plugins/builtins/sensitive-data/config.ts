import { z } from 'zod';
import { globs } from '../shared/globs.ts';
import { patternSchema, type PatternOptions } from '../shared/pattern.ts';
import { suggest } from '../../../util/problems.ts';
import { KINDS } from './detection/scanner.ts';
import { LOOK_ALIKE_KIND } from './placeholders/format.ts';
import { PRESIDIO_KINDS, presidioConfig } from './presidio.ts';

export const CUSTOM_PATTERN: PatternOptions = { dialect: 'rust' };
export const ALLOW_PATTERN: PatternOptions = { dialect: 'rust', ignoreCase: true };

const onResults = z.enum(['mask', 'block', 'allow']);
const onArguments = z.enum(['block', 'allow']);
const names = z.array(z.string().min(1).max(256)).min(1).max(256);

const restoreEntry = z
  .strictObject({
    tools: globs
      .min(1)
      .describe('The tools that get the real values, as /mcp lists them. `*` stands for any text.'),
    from: names
      .optional()
      .describe("The upstreams whose placeholders are restored. Default: the tool's own."),
    kinds: names.optional().describe('The kinds that are restored. Default: all.'),
    args: names
      .optional()
      .describe('The arguments in which they are, such as `to` or `message.to`. Default: all.'),
  })
  .refine(({ from, kinds, args }) => from === undefined || (kinds !== undefined && args !== undefined), {
    path: ['from'],
    message: 'This hands values to another upstream, so say which and where: set kinds and args too.',
  });
export type RestoreEntry = z.infer<typeof restoreEntry>;

const customPattern = z.strictObject({
  kind: z
    .string()
    .max(40)
    .regex(/^[a-z][a-z0-9]*(_[a-z0-9]+)*$/, 'Use lower-case words joined by _, such as employee_id.')
    .describe('What it finds. Its placeholders and counts have this name.'),
  class: z
    .enum(['secret', 'personal'])
    .describe('Whether the settings for secrets or for personal data apply.'),
  pattern: patternSchema(CUSTOM_PATTERN)
    .min(1)
    .describe('A regular expression. Its whole match is the value.'),
});

const fields = z.strictObject({
  results: z
    .strictObject({
      secrets: onResults.default('mask').describe('What is done about a secret in a result.'),
      personal: onResults.default('mask').describe('What is done about personal data in a result.'),
    })
    .prefault({})
    .describe('For what comes back from tools, prompts, resources and agents.'),
  arguments: z
    .strictObject({
      secrets: onArguments.default('block').describe('What is done about a secret in a request.'),
      personal: onArguments.default('allow').describe('What is done about personal data in a request.'),
    })
    .prefault({})
    .describe('For what the caller sends.'),
  restore: z
    .array(restoreEntry)
    .max(256)
    .default([])
    .describe('Where placeholders become their values again.'),
  except_kinds: z.array(z.string()).max(1024).default([]).describe('Kinds that are not looked for.'),
  patterns: z.array(customPattern).max(256).default([]).describe('More things to find.'),
  allow: z
    .array(patternSchema(ALLOW_PATTERN).min(1))
    .max(256)
    .default([])
    .describe('Regular expressions, matched in any case. A value in which one matches is left alone.'),
  presidio: presidioConfig.optional().describe('A Presidio analyzer, for names and places in free text.'),
});
export type SensitiveDataConfig = z.infer<typeof fields>;

/** A misspelt kind would do nothing, and nobody would notice. */
function checkKinds(
  { except_kinds, restore, patterns }: SensitiveDataConfig,
  context: z.RefinementCtx,
): void {
  const known = [...KINDS.keys(), ...PRESIDIO_KINDS, ...patterns.map(({ kind }) => kind)];
  const check = (kinds: readonly string[], path: (string | number)[], others: string[] = []): void => {
    for (const [index, kind] of kinds.entries()) {
      if (known.includes(kind) || others.includes(kind)) continue;
      const message = `There is no kind "${kind}". ${suggest(kind, known)}`;
      context.addIssue({ code: 'custom', path: [...path, index], message });
    }
  };
  check(except_kinds, ['except_kinds']);
  for (const [index, { kinds = [] }] of restore.entries()) {
    check(kinds, ['restore', index, 'kinds'], [LOOK_ALIKE_KIND]);
  }
  for (const [index, { kind }] of patterns.entries()) {
    if (kind !== LOOK_ALIKE_KIND && !`${kind}_`.includes('masked_')) continue;
    const message = 'Placeholders use this word themselves. Choose another name.';
    context.addIssue({ code: 'custom', path: ['patterns', index, 'kind'], message });
  }
}

export const sensitiveDataConfig = fields.superRefine(checkKinds);
