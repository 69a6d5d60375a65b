import { z } from 'zod';
import type { ConfigRemark } from '../define.ts';

const count = z.int().min(0);
const anyCase = z.string().trim().toLowerCase();

export const config = z
  .strictObject({
    limit_mode: anyCase
      .pipe(z.enum(['character', 'token']))
      .default('character')
      .describe('`character` or `token`: which pair of limits applies.'),
    strategy: anyCase
      .pipe(z.enum(['truncate', 'block']))
      .default('truncate')
      .describe('`truncate` or `block`: what happens to output over a limit.'),
    min_chars: count.default(0).describe('The fewest characters in a string, under `block`.'),
    max_chars: count.nullable().default(null).describe('The most characters in a string. 0 means no limit.'),
    min_tokens: count.default(0).describe('The fewest tokens in a string, under `block`.'),
    max_tokens: count.nullable().default(null).describe('The most tokens in a string. 0 means no limit.'),
    chars_per_token: z.int().min(1).max(10).default(4).describe('How many characters count as a token.'),
    ellipsis: z.string().max(1024).default('…').describe('What ends a string that was cut.'),
    word_boundary: z
      .boolean()
      .default(false)
      .describe('Cuts after a space or punctuation, if the last fifth of the limit has one.'),
    max_text_length: z
      .int()
      .min(1000)
      .max(10_000_000)
      .default(1_000_000)
      .describe('The most characters in all of `content` together, and in all of `structuredContent`.'),
    max_structure_size: z
      .int()
      .min(1)
      .max(100_000)
      .default(10_000)
      .describe('The most items in a list or map.'),
    max_recursion_depth: z.int().min(10).max(1000).default(100).describe('How deep lists and maps may nest.'),
  })
  .superRefine((limits, context) => {
    for (const unit of ['chars', 'tokens'] as const) {
      if (limits[`min_${unit}`] <= (limits[`max_${unit}`] || Infinity)) continue;
      const message = `This is above max_${unit}. Lower it, or raise the maximum.`;
      context.addIssue({ code: 'custom', path: [`min_${unit}`], message });
    }
  });
export type Config = z.infer<typeof config>;

/** Warns of limits that the mode or the strategy leaves unused. */
export function review(limits: Config): ConfigRemark[] {
  const [used, unused, otherMode] =
    limits.limit_mode === 'token'
      ? (['tokens', 'chars', 'character'] as const)
      : (['chars', 'tokens', 'token'] as const);
  const needs = [
    [`min_${unused}`, `limit_mode is ${otherMode}`],
    [`max_${unused}`, `limit_mode is ${otherMode}`],
    ...(limits.strategy === 'block' ? [] : [[`min_${used}`, 'strategy is block'] as const]),
  ] as const;
  return needs
    .filter(([key]) => limits[key])
    .map(([key, need]) => ({ severity: 'warning', key, message: `This has no effect unless ${need}.` }));
}
