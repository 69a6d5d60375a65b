import { z } from 'zod';
import {
  capability,
  hookName,
  modernMode,
  onError,
  placementFields,
  writtenMode,
  type Condition,
  type Placement,
} from '../api/fields/hooks.ts';
import { pluginConfig } from '../api/plugin.ts';
import { withoutUnset } from '../util/json.ts';

/** Pydantic takes a number or a boolean from text too, and a quoted template gives text. */
function orText<Value>(schema: z.ZodType<Value>): z.ZodType<Value> {
  const fromText = (value: unknown): unknown => {
    if (typeof value !== 'string' || value.trim() === '') return value;
    if (/^(true|false)$/i.test(value)) return value.toLowerCase() === 'true';
    return Number.isNaN(Number(value)) ? value : Number(value);
  };
  return z.preprocess(fromText, schema);
}

const names = z.array(z.string()).nullish();

const cpexCondition = z.looseObject({
  server_ids: names,
  tenant_ids: names,
  user_patterns: names,
  content_types: names,
  tools: names,
  prompts: names,
  resources: names,
  agents: names,
});

/** The keys of an entry that say when and how it runs. A plugin server sends null for those that are unset. */
export const cpexPlacement = z.object({
  hooks: names,
  mode: writtenMode.nullish(),
  on_error: onError.nullish(),
  priority: orText(z.int32()).nullish(),
  conditions: z.array(cpexCondition).nullish(),
  capabilities: z.array(capability).nullish(),
  max_content_size: orText(z.int32().positive()).nullish(),
  /** Ours: CPEX has no timeout for one plugin. */
  timeout_seconds: orText(placementFields.timeoutSeconds.unwrap()).nullish(),
});
export type CpexPlacement = z.infer<typeof cpexPlacement>;

const cpexTls = z.looseObject({
  certfile: z.string().nullish(),
  keyfile: z.string().nullish(),
  ca_bundle: z.string().nullish(),
  keyfile_password: z.string().nullish(),
  verify: orText(z.boolean()).nullish(),
  check_hostname: orText(z.boolean()).nullish(),
});
export type CpexTls = z.infer<typeof cpexTls>;

const TRANSPORTS = ['mcp', 'grpc', 'unix_socket'] as const;

export const cpexEntry = z
  .looseObject({
    name: z.string().min(1),
    kind: z.string().min(1),
    description: z.string().nullish(),
    ...cpexPlacement.shape,
    config: pluginConfig.nullish(),
    mcp: z
      .looseObject({
        proto: z
          .string()
          .toUpperCase()
          .pipe(z.enum(['STREAMABLEHTTP', 'STDIO', 'SSE'])),
        url: z.string().nullish(),
        uds: z.string().nullish(),
        tls: cpexTls.nullish(),
        script: z.string().nullish(),
        cmd: z.array(z.string()).nullish(),
        env: z.record(z.string(), z.coerce.string()).nullish(),
        cwd: z.string().nullish(),
      })
      .nullish(),
    grpc: z
      .looseObject({ target: z.string().nullish(), uds: z.string().nullish(), tls: cpexTls.nullish() })
      .nullish(),
    unix_socket: z
      .looseObject({ path: z.string(), timeout: orText(z.number().positive()).nullish() })
      .nullish(),
  })
  .refine(
    (entry) => entry.kind !== 'external' || TRANSPORTS.filter((key) => entry[key]).length === 1,
    `Give an external plugin exactly one of ${TRANSPORTS.join(', ')}.`,
  );
export type CpexEntry = z.infer<typeof cpexEntry>;

/** A CPEX or ContextForge `config.yaml`. Unknown keys are kept, so that `unknownKeys` can name them. */
export const cpexConfig = z.looseObject({
  plugins: z.array(cpexEntry).nullish(),
  plugin_dirs: names,
});
export type CpexConfig = z.infer<typeof cpexConfig>;

const DESCRIPTIVE_KEYS = ['author', 'version', 'tags', 'namespace', 'applied_to'];

/** Keys of an entry, or of its conditions, that mean nothing. CPEX drops them unseen, though most are typos. */
export function unknownKeys(entry: CpexEntry): { key: string; valid: string[] }[] {
  const among = (object: object, valid: string[]): { key: string; valid: string[] }[] =>
    Object.keys(object)
      .filter((key) => !valid.includes(key))
      .map((key) => ({ key, valid }));
  return [
    ...among(entry, [...Object.keys(cpexEntry.shape), ...DESCRIPTIVE_KEYS]),
    ...(entry.conditions ?? []).flatMap((written) => among(written, Object.keys(cpexCondition.shape))),
  ];
}

/** The hooks of an entry that the gateway does not define. Only the library can fire them. */
export function customHooksOf(entry: CpexPlacement): string[] {
  return (entry.hooks ?? []).filter((hook) => !hookName.safeParse(hook).success);
}

/** Only what the entry wrote, with legacy modes translated. `hooks` is unset if all of them are custom. */
export function placementOf(entry: CpexPlacement): Placement {
  const hooks = [...new Set(entry.hooks)].flatMap((hook) => hookName.safeParse(hook).data ?? []);
  return withoutUnset({
    hooks: hooks.length > 0 ? hooks : undefined,
    ...modernMode(entry.mode ?? undefined, entry.on_error ?? undefined),
    priority: entry.priority ?? undefined,
    conditions: entry.conditions?.map(conditionOf),
    timeoutSeconds: entry.timeout_seconds ?? undefined,
    maxContentSize: entry.max_content_size ?? undefined,
    capabilities: entry.capabilities ? [...new Set(entry.capabilities)] : undefined,
  });
}

function conditionOf(written: z.infer<typeof cpexCondition>): Condition {
  const listed = (values: string[] | null | undefined): string[] | undefined =>
    values?.length ? values : undefined;
  return withoutUnset({
    serverIds: listed(written.server_ids),
    tenantIds: listed(written.tenant_ids),
    userPatterns: listed(written.user_patterns),
    contentTypes: listed(written.content_types),
    tools: listed(written.tools),
    prompts: listed(written.prompts),
    resources: listed(written.resources),
    agents: listed(written.agents),
  });
}
