import { z } from 'zod';

/** Marks a refusal by the sidecar. The plugin never saw the call, so another replica may be asked. */
export const NOT_FORWARDED_HEADER = 'hookgate-not-forwarded';

const sidecarProblem = z.object({
  reason: z.enum(['CertificateUnusable', 'PlainTextExposed', 'PluginNotListening', 'Draining']),
  message: z.string(),
});
export type SidecarProblem = z.infer<typeof sidecarProblem>;

/** What a sidecar says at `/status`. Fingerprints are SHA-256, as `X509Certificate.fingerprint256` has them. */
export const sidecarStatus = z.object({
  ready: z.boolean(),
  /** Why it is not ready. */
  problem: sidecarProblem.optional(),
  /** The certificate that new connections get. Absent until one has been loaded. */
  leafFingerprint: z.string().optional(),
  caFingerprints: z.array(z.string()),
  /** Why the files that are mounted now were not taken. The certificate before them stays in use. */
  reloadError: z.string().optional(),
});
export type SidecarStatus = z.infer<typeof sidecarStatus>;
