import { z } from 'zod';
import { exactlyOneOf, fromSecret, headerName, type FromSecret } from './common.ts';

export interface FixedHeader {
  name: string;
  value?: string;
  valueFrom?: FromSecret;
}

/** A header for every request to a server. `reserved` matches the names that the gateway sets itself. */
export function fixedHeader(reserved: RegExp): z.ZodType<FixedHeader> {
  return exactlyOneOf(
    ['value', 'valueFrom'],
    z.strictObject({
      name: headerName
        .refine((name) => !reserved.test(name), 'The gateway sets this header itself. Remove it.')
        .describe('The name of the header.'),
      value: z
        .string()
        .max(4096)
        .regex(/^[ -~]*$/, 'Write printable ASCII text on one line.')
        .optional()
        .describe('Its value.'),
      valueFrom: fromSecret.optional().describe('Its value, from a Secret.'),
    }),
  );
}
