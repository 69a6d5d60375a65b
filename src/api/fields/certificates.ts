import { z } from 'zod';
import { celRules, fromSecret, objectName } from './common.ts';

const ONE_CA = "caGeneration rotates the Gateway's own CA, which issuerRef replaces. Remove one of the two.";

export const certificates = z
  .strictObject({
    issuerRef: z
      .strictObject({
        name: objectName.describe("The name of the issuer. An Issuer must be in the Gateway's namespace."),
        kind: z.enum(['Issuer', 'ClusterIssuer']).optional().describe('Its kind. Default: Issuer.'),
      })
      .optional()
      .describe("Your own cert-manager issuer. Default: a CA of the Gateway's own."),
    caFrom: fromSecret
      .optional()
      .describe("The PEM certificate of the issuer's CA, for an issuer that does not hand it out."),
    caGeneration: z
      .int32()
      .min(1)
      .max(9999)
      .optional()
      .describe("Raise this to rotate the Gateway's own CA. Default: 1."),
    durationHours: z
      .int32()
      .min(1)
      .max(8760)
      .optional()
      .describe('How long a leaf certificate lasts. It is renewed with a third left. Default: 2160.'),
  })
  .refine((set) => set.issuerRef === undefined || set.caGeneration === undefined, ONE_CA)
  .meta(celRules({ rule: '!has(self.issuerRef) || !has(self.caGeneration)', message: ONE_CA }))
  .describe('The certificates for mTLS between the gateway and workload Plugins.');
export type Certificates = z.infer<typeof certificates>;
