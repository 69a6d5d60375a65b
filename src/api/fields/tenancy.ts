import { z } from 'zod';
import { headerName } from './common.ts';

export const tenancy = z
  .strictObject({
    enabled: z.boolean().optional().describe('False refuses every Tenant. Default: true.'),
    required: z.boolean().optional().describe('Refuses a call that has no tenant. Default: false.'),
    header: headerName
      .optional()
      .describe(
        'The header that selects among the tenants which the caller holds. Naming another is refused. ' +
          'Default: X-Tenant-ID.',
      ),
  })
  .describe('How a call is given its tenant.');
export type Tenancy = z.infer<typeof tenancy>;
