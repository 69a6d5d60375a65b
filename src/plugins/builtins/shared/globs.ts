import { z } from 'zod';

/** Names of tools, in which `*` stands for any text. */
export const globs = z
  .array(
    z
      .string()
      .min(1)
      .max(256)
      .regex(/^[^?[\]{}]*$/, 'The only wildcard is *. Use it, or list each name.'),
  )
  .max(10_000);
