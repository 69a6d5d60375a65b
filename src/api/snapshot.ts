import { z } from 'zod';

/** What it takes to compile one version of a resource again, after its spec and its Secrets have moved on. */
const snapshot = z.object({
  generation: z.int(),
  spec: z.unknown(),
  /** By `secretValueKey`. API keys are not among them: they are always read afresh, so that they can be revoked. */
  secretValues: z.record(z.string(), z.string()),
  /** What it made of its ConfigMaps, by their names. */
  files: z.record(z.string(), z.string()).default({}),
  /** The keys that this version held, which no other resource may claim. */
  apiKeyHashes: z.array(z.string()),
  /** The room that it takes, in the config or as a last good version. */
  bytes: z.int(),
});
export type Snapshot = z.infer<typeof snapshot>;

/** What the compiler is told about a resource's past. */
export const history = z.object({
  /** The newest version that every serving replica loaded. */
  lastGood: snapshot.optional(),
  /** A version that compiled, but that a replica could not load. It is not published again. */
  rejected: z.object({ version: z.string(), message: z.string() }).optional(),
});
export type History = z.infer<typeof history>;
