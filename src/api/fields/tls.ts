import { z } from 'zod';
import { celRules, fromSecret } from './common.ts';

const PAIR_MESSAGE = 'Set certFrom and keyFrom together.';

export const clientTls = z
  .strictObject({
    caFrom: fromSecret.optional().describe('PEM certificates to trust, in place of the system roots.'),
    certFrom: fromSecret.optional().describe('The PEM client certificate, for mTLS.'),
    keyFrom: fromSecret.optional().describe('The PEM key of the client certificate.'),
    keyPasswordFrom: fromSecret.optional().describe('The password of an encrypted key.'),
    checkHostname: z
      .boolean()
      .optional()
      .describe('False accepts a trusted certificate that was issued for another name. Default: true.'),
  })
  .refine((tls) => (tls.certFrom === undefined) === (tls.keyFrom === undefined), PAIR_MESSAGE)
  .meta(celRules({ rule: 'has(self.certFrom) == has(self.keyFrom)', message: PAIR_MESSAGE }))
  .describe('How to verify the server, and the certificate to present to it.');
export type ClientTls = z.infer<typeof clientTls>;
