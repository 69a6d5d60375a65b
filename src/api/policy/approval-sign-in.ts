// What the approval page and the gateway say to each other while a person signs in.
import { z } from 'zod';

export interface SignInOptions {
  /** The issuer's host, if a person can sign in there. */
  issuer: string | undefined;
  tenantHeader: string;
}

export interface StartedSignIn {
  /** Where the browser goes next. */
  url: string;
  /** Sealed. The tab keeps it until the issuer sends the person back. */
  flow: string;
}

export const finishedSignIn = z.strictObject({
  flow: z.string(),
  /** The query with which the issuer sent the person back. */
  query: z.string(),
});
export type FinishedSignIn = z.infer<typeof finishedSignIn>;

export interface SignedIn {
  user: string;
  tenant: string | undefined;
}
