import { z } from 'zod';

function count(description: string): z.ZodOptional<z.ZodInt32> {
  return z.int32().min(1).max(1_000_000).optional().describe(description);
}

export const limits = z
  .strictObject({
    maxBodyBytes: z
      .int32()
      .min(1024)
      .max(256 * 1024 * 1024)
      .optional()
      .describe('The largest request body. A larger one gets 413. Default: 8388608 (8 MiB).'),
    maxBodyBytesInFlight: z
      .int32()
      .min(1024 * 1024)
      .optional()
      .describe(
        'How much of request bodies over 64 KiB a replica holds at once. More gets 503. Default: 134217728 (128 MiB).',
      ),
    maxCallsInFlight: count('How many requests a replica serves at once. One more gets 503. Default: 2048.'),
    maxOpenStreams: count('How many notification streams a replica keeps open. Default: 8192.'),
    tenantSharePercent: z
      .int32()
      .min(1)
      .max(100)
      .optional()
      .describe(
        'How much of maxBodyBytesInFlight, maxCallsInFlight and maxOpenStreams one tenant may take. Default: 50.',
      ),
  })
  .describe('What one replica takes on.');
export type Limits = z.infer<typeof limits>;
