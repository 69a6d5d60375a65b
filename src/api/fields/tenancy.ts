import { z } from 'zod';
import { celRules, headerName, objectName } from './common.ts';

const NEEDS_TENANCY =
  'baseDomain, defaultTenant and trustHeader need tenancy. Remove them, or enabled: false.';

export const DEFAULT_TENANT_HEADER = 'X-Tenant-ID';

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
    baseDomain: objectName
      .optional()
      .describe('With example.com, the host acme.example.com selects the tenant acme, as the header does.'),
    defaultTenant: objectName
      .optional()
      .describe('The tenant of a caller who holds none, and the choice of one who holds it and names none.'),
    trustHeader: z
      .boolean()
      .optional()
      .describe(
        'Lets a caller who holds no tenant name any in the header. Only for a gateway that can be reached ' +
          'solely through a proxy that sets it. Default: false.',
      ),
    isolateDb: z
      .boolean()
      .optional()
      .describe('False gives all tenants one schema in place of one each. Default: true.'),
    isolateCache: z
      .boolean()
      .optional()
      .describe("False lets all tenants share each plugin's cache keys. Default: true."),
    isolateScheduler: z
      .boolean()
      .optional()
      .describe("False lets all tenants share each plugin's jobs. Default: true."),
  })
  .refine(
    ({ enabled, baseDomain, defaultTenant, trustHeader }) =>
      enabled !== false || (baseDomain === undefined && defaultTenant === undefined && !trustHeader),
    NEEDS_TENANCY,
  )
  .meta(
    celRules({
      rule:
        '!has(self.enabled) || self.enabled || ' +
        '!(has(self.baseDomain) || has(self.defaultTenant) || (has(self.trustHeader) && self.trustHeader))',
      message: NEEDS_TENANCY,
    }),
  )
  .describe('How a call is given its tenant, and what tenants share.');
export type Tenancy = z.infer<typeof tenancy>;
