import { z } from 'zod';
import { apiKeys, celRules } from './common.ts';

const NO_WAY_IN =
  'Name a way in: apiKeys (an empty list admits only the keys of Tenants), or anonymous: true.';

export const auth = z
  .strictObject({
    anonymous: z.boolean().optional().describe('Admits callers that bring no credential. Default: false.'),
    apiKeys: apiKeys.optional().describe('Keys that belong to no tenant, sent as bearer tokens.'),
  })
  .refine((ways) => ways.anonymous === true || ways.apiKeys !== undefined, NO_WAY_IN)
  .meta(
    celRules({ rule: 'has(self.apiKeys) || (has(self.anonymous) && self.anonymous)', message: NO_WAY_IN }),
  )
  .describe('Who may call. The API keys of Tenants are accepted beside the ways named here.');
export type Auth = z.infer<typeof auth>;
