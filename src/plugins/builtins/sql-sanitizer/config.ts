import { z } from 'zod';
import { patternSchema, type PatternOptions } from '../shared/pattern.ts';
import { DIALECT_NAMES } from './read-only/readings.ts';

export const SYNTAX: PatternOptions = { dialect: 'rust', ignoreCase: true };

export const config = z.strictObject({
  fields: z
    .array(z.string().max(253))
    .min(1, 'An empty list would check nothing. Name a field, or remove the list to check every string.')
    .max(256)
    .nullable()
    .default(null)
    .describe('The keys, at any depth, whose values are SQL. Unset, every string is checked.'),
  read_only: z.boolean().default(false).describe('Objects to everything that cannot be shown to be a read.'),
  allowed_functions: z
    .array(
      z
        .string()
        .max(253)
        .regex(/^[^\s.*()"]+(?:\.[^\s.*()"]+){0,2}$/, 'Give a name, as in `st_area` or `reports.total`.'),
    )
    .max(4096)
    .default([])
    .describe('With `read_only`: further functions that a read may call, as `name` or `schema.name`.'),
  dialect: z
    .enum(DIALECT_NAMES)
    .optional()
    .describe('With `read_only`: the database that runs the SQL. Unset, it must be a read in all four.'),
  blocked_statements: z
    .array(patternSchema(SYNTAX))
    .max(1024)
    .default(['DROP', 'TRUNCATE', 'ALTER', 'GRANT', 'REVOKE'].map((word) => `\\b${word}\\b`))
    .describe('Patterns, in any case, that no statement may match outside its string literals.'),
  block_delete_without_where: z.boolean().default(true).describe('Objects to a `DELETE` with no `WHERE`.'),
  block_update_without_where: z.boolean().default(true).describe('Objects to an `UPDATE` with no `WHERE`.'),
  strip_comments: z.boolean().default(true).describe('Removes comments before the SQL is passed on.'),
  require_parameterization: z
    .boolean()
    .default(false)
    .describe('Objects to literal strings and numbers, and to `+`, `%s` and `{…}`.'),
  block_on_violation: z
    .boolean()
    .default(true)
    .describe('False lets the call pass, and lists the issues in the metadata.'),
  precise: z
    .boolean()
    .default(false)
    .describe(
      'Leaves alone quoted names, a `#` inside a line and, when `fields` is unset, text that does not look like SQL.',
    ),
});
export type Config = z.infer<typeof config>;
