import { z } from 'zod';
import { nameMap } from '../shared/name-map.ts';
import { ANY_DEPTH, parsePath } from './paths.ts';

const TYPES = ['string', 'number', 'integer', 'boolean', 'object', 'array', 'null'] as const;
export type TypeName = (typeof TYPES)[number];

function pathProblem(path: string, allowsAnyDepth: boolean): string | undefined {
  const segments = parsePath(path);
  if (!segments) {
    return 'Write a path as keys joined by dots, with * for any one key. Lists need no index. Put \\ before a literal . * [ or ].';
  }
  if (!allowsAnyDepth && segments.includes(ANY_DEPTH))
    return 'Only drop can use **. Name each level, or use *.';
  return segments.at(-1) === ANY_DEPTH ? 'A path cannot end in **. Name the key to drop.' : undefined;
}

function paths(allowsAnyDepth = false): z.ZodArray<z.ZodString> {
  const path = z
    .string()
    .max(512, { abort: true })
    .superRefine((text, context) => {
      const message = pathProblem(text, allowsAnyDepth);
      if (message) context.addIssue({ code: 'custom', message });
    });
  return z.array(path).max(1000);
}

export const configSchema = z
  .strictObject({
    pick: paths().min(1).optional().describe('If set, only these fields are kept.'),
    drop: paths(true).default([]).describe('These fields are removed, even from inside a picked one.'),
    require: paths().default([]).describe('A result that lacks one of these fields is refused.'),
    types: nameMap(z.enum(TYPES))
      .superRefine((types, context) => {
        for (const path of Object.keys(types)) {
          const message = pathProblem(path, false);
          if (message) context.addIssue({ code: 'custom', path: [path], message });
        }
      })
      .default({})
      .describe(`The type that a field must have if present, by its path: ${TYPES.join(', ')}.`),
    other_text: z
      .enum(['keep', 'drop', 'block'])
      .default('keep')
      .describe('What to do with text that is not a JSON object or list: `keep`, `drop` or `block`.'),
  })
  .refine(
    ({ pick = [], drop, require, types, other_text }) =>
      [...pick, ...drop, ...require, ...Object.keys(types)].length > 0 || other_text !== 'keep',
    'Set at least one of pick, drop, require, types and other_text.',
  );

export type ShapeConfig = z.infer<typeof configSchema>;
