import { z } from 'zod';

const scalar = z
  .union([z.string(), z.number(), z.boolean()], 'Write text or a number here.')
  .transform(String);
const anyCase = <const Word extends string>(...words: [Word, ...Word[]]): z.ZodType<Word> =>
  z.string().toLowerCase().pipe(z.enum(words));
const settings = z.record(z.string(), z.unknown());

const rule = z.strictObject({
  resource: z.string(),
  actions: z
    .preprocess((verbs) => (typeof verbs === 'string' ? [verbs] : verbs), z.array(z.string()))
    .optional(),
  effect: anyCase('allow', 'deny').optional(),
});

const requirement = z.preprocess(
  (written) => (typeof written === 'string' ? { name: written } : written),
  z.strictObject({ name: z.string(), version: scalar.optional() }),
);

export const callRate = z.strictObject({ calls: z.int().default(100), period_seconds: z.int().optional() });

const retry = z.strictObject({ max_attempts: z.int(), backoff_seconds: z.number() }).partial();

const healthCheck = z
  .strictObject({ enabled: z.boolean(), interval_seconds: z.number(), timeout_seconds: z.number() })
  .partial();

const resources = z
  .strictObject({
    timeout_seconds: z.number(),
    max_memory_mb: z.int(),
    max_disk_mb: z.int(),
    rate_limit: callRate,
  })
  .partial();

/** Xcore's `plugin.yaml`. Any other key at the top is a setting of the plugin's own. */
export const xcoreManifest = z.looseObject({
  name: z.string(),
  version: scalar,
  author: z.unknown().optional(),
  description: z.unknown().optional(),
  framework_version: z.unknown().optional(),
  execution_mode: anyCase('trusted', 'sandboxed', 'legacy', 'ephemeral').optional(),
  entry_point: z.string().optional(),
  requires: z.array(requirement).optional(),
  permissions: z
    .array(z.union([z.string(), rule], 'Write kind:name:verb, or { resource, actions, effect }.'))
    .optional(),
  allowed_callers: z.array(z.string()).optional(),
  allowed_imports: z.unknown().optional(),
  env: z.record(z.string(), scalar).optional(),
  envconfiguration: z.object({ inject: z.boolean().optional() }).optional(),
  resources: resources.optional(),
  retry: retry.optional(),
  runtime: z.strictObject({ retry, health_check: healthCheck }).partial().optional(),
  filesystem: z
    .strictObject({ allowed_paths: z.array(z.string()), denied_paths: z.array(z.string()) })
    .partial()
    .optional(),
  extra: settings.optional(),
  configuration: settings.optional(),
  ephemeral: z.unknown().optional(),
});
export type XcoreManifest = z.infer<typeof xcoreManifest>;
