import { z } from 'zod';
import type { Sealer } from '../state/sealer.ts';

const BINDING = ['approver-sign-in-v1'];
const LIFETIME_MS = 15 * 60_000;

const pendingSignIn = z.object({ state: z.string(), verifier: z.string(), redirectUri: z.string() });
export type PendingSignIn = z.infer<typeof pendingSignIn>;

/** The person's tab keeps it, so that any replica can finish the sign-in. */
export function sealSignIn(sealer: Sealer, pending: PendingSignIn): string {
  return sealer.seal(BINDING, pending, LIFETIME_MS);
}

export function openSignIn(sealer: Sealer, sealed: string): PendingSignIn | undefined {
  return sealer.open(BINDING, sealed, pendingSignIn);
}
