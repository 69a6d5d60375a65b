import { z } from 'zod';

/** All that is needed to compile one version of a resource again, after its spec and its Secrets have changed. */
const snapshot = z.object({
  generation: z.int(),
  spec: z.unknown(),
  /** By `secretValueKey`. API keys are not among them: they are always read afresh, so that they can be revoked. */
  secretValues: z.record(z.string(), z.string()),
  /** What was built from each of its ConfigMaps, such as a packed bundle, by the ConfigMap's name. */
  files: z.record(z.string(), z.string()).default({}),
  /** The keys that this version held, which no other resource may claim. */
  apiKeyHashes: z.array(z.string()),
  /** Its size in the config or as a stored last good version, whichever is larger. */
  bytes: z.int(),
});
export type Snapshot = z.infer<typeof snapshot>;

/** What the compiler is told about a resource's past. */
export const history = z.object({
  /** The newest version that every serving replica loaded, and that the resource's own pods ran. */
  lastGood: snapshot.optional(),
  /** A version that compiled, but that a replica could not load. It is not published again. */
  rejected: z.object({ version: z.string(), message: z.string() }).optional(),
});
export type History = z.infer<typeof history>;
