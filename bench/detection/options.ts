import { z } from 'zod';

/** As `parseArgs` takes them. */
export const FLAGS = {
  seed: { type: 'string' },
  list: { type: 'boolean' },
  'no-peers': { type: 'boolean' },
  files: { type: 'string' },
  folder: { type: 'string', multiple: true },
} as const;

const wholeNumber = (flag: string) => z.string().regex(/^\d{1,9}$/, `--${flag} takes a whole number.`);

export const optionsSchema = z.object({
  seed: wholeNumber('seed').default('1').transform(Number),
  list: z.boolean().default(false),
  'no-peers': z.boolean().default(false),
  files: wholeNumber('files')
    .default('2000')
    .transform(Number)
    .refine((count) => count > 0, '--files must be 1 or more.'),
  folder: z.array(z.string()).default([]),
});
export type Options = z.infer<typeof optionsSchema>;
