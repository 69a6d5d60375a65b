import { z } from 'zod';
import { ourLevel } from '../../util/log-level.ts';

const seconds = z.number().positive().max(3600);

const fields = {
  enabled: z
    .boolean()
    .describe('False gives every Plugin the mode disabled (PLUGINS_ENABLED). Default: true.'),
  blockAs: z
    .enum(['protocolError', 'toolError'])
    .describe(
      "How a plugin's block or error on tools/call is answered. toolError is a result with isError, which " +
        'agent frameworks show to the model (PLUGINS_BLOCK_AS). Default: protocolError.',
    ),
  failOnPluginError: z
    .boolean()
    .describe(
      'True serves no call while a Plugin that failed to load has no earlier version running ' +
        '(PLUGINS_FAIL_ON_PLUGIN_ERROR). Default: false.',
    ),
  pluginTimeoutSeconds: seconds.describe(
    'How long one plugin may take on one hook (PLUGINS_PLUGIN_TIMEOUT). Default: 30.',
  ),
  chainTimeoutSeconds: seconds.describe(
    'How long all plugins together may take on one hook. After that the call is refused, whatever ' +
      'onError says (PLUGINS_CHAIN_TIMEOUT). Default: 120.',
  ),
  executionPool: z
    .int32()
    .min(0)
    .max(10_000)
    .describe(
      'How many concurrent or fire_and_forget plugins run at once for one hook of one call; 0 is no ' +
        'limit (PLUGINS_EXECUTION_POOL). Default: 10.',
    ),
  maxPendingCalls: z
    .int32()
    .positive()
    .describe(
      'How many answers a gateway process waits for from one plugin. One more is a plugin error ' +
        '(PLUGINS_MAX_PENDING_CALLS). Default: 2048.',
    ),
  maxPayloadBytes: z
    .int32()
    .positive()
    .describe(
      'The largest payload that plugins are asked about. A larger one is refused, whatever onError says ' +
        '(PLUGINS_MAX_PAYLOAD_BYTES). Default: 16777216.',
    ),
  disableRecoverySeconds: seconds.describe(
    'How long onError: disable skips a plugin before it is tried again (PLUGINS_DISABLE_RECOVERY). ' +
      'Default: 30.',
  ),
  maxToolRetries: z
    .int32()
    .min(0)
    .max(10)
    .describe('How often plugins may have one tool call repeated (MAX_TOOL_RETRIES). Default: 3.'),
  maxRetryDelaySeconds: seconds.describe(
    'The longest wait before a retry, whatever a plugin asks for (PLUGINS_MAX_RETRY_DELAY). Default: 30.',
  ),
  canOverrideAuthHeaders: z
    .boolean()
    .describe(
      "Lets http_pre_request plugins replace the caller's credential headers " +
        '(PLUGINS_CAN_OVERRIDE_AUTH_HEADERS). Default: false.',
    ),
  canOverrideRbac: z
    .boolean()
    .describe(
      'Lets http_auth_check_permission plugins grant what the access rules deny ' +
        '(PLUGINS_CAN_OVERRIDE_RBAC). Default: false.',
    ),
  connectTimeoutSeconds: seconds.describe(
    'How long connecting to a plugin server may take (PLUGINS_HTTPX_CONNECT_TIMEOUT). Default: 5.',
  ),
  maxConnections: z
    .int32()
    .positive()
    .describe(
      'The most HTTP connections to one plugin server (PLUGINS_HTTPX_MAX_CONNECTIONS). Default: 200.',
    ),
  keepAliveSeconds: seconds.describe(
    'How long an idle HTTP connection to a plugin server is kept (PLUGINS_HTTPX_KEEPALIVE_EXPIRY). Keep it under the idle timeout of the server, which is 5 for CPEX. Default: 4.',
  ),
  logLevel: z
    .enum(['debug', 'info', 'warn', 'error', 'silent'])
    .describe("The least severe plugin message that is logged (PLUGINS_LOG_LEVEL). Default: the gateway's."),
};

export const pipelineSettings = z
  .strictObject(fields)
  .partial()
  .describe('Settings of the hook pipeline. A field that is set wins over its environment variable.');
export type PipelineSettings = z.infer<typeof pipelineSettings>;

export type ResolvedPipelineSettings = Required<Omit<PipelineSettings, 'logLevel'>> &
  Pick<PipelineSettings, 'logLevel'>;

export type Environment = Readonly<Record<string, string | undefined>>;

const DEFAULTS: ResolvedPipelineSettings = {
  enabled: true,
  blockAs: 'protocolError',
  failOnPluginError: false,
  pluginTimeoutSeconds: 30,
  chainTimeoutSeconds: 120,
  executionPool: 10,
  maxPendingCalls: 2048,
  maxPayloadBytes: 16 * 1024 * 1024,
  disableRecoverySeconds: 30,
  maxToolRetries: 3,
  maxRetryDelaySeconds: 30,
  canOverrideAuthHeaders: false,
  canOverrideRbac: false,
  connectTimeoutSeconds: 5,
  maxConnections: 200,
  keepAliveSeconds: 4,
};

export const booleanText = z.stringbool();
const numberText = z.coerce.number();
const levelText = z.string().transform(ourLevel);

const VARIABLES: Record<keyof PipelineSettings, [name: string, text: z.ZodType]> = {
  enabled: ['PLUGINS_ENABLED', booleanText],
  blockAs: ['PLUGINS_BLOCK_AS', z.string()],
  failOnPluginError: ['PLUGINS_FAIL_ON_PLUGIN_ERROR', booleanText],
  pluginTimeoutSeconds: ['PLUGINS_PLUGIN_TIMEOUT', numberText],
  chainTimeoutSeconds: ['PLUGINS_CHAIN_TIMEOUT', numberText],
  executionPool: ['PLUGINS_EXECUTION_POOL', numberText],
  maxPendingCalls: ['PLUGINS_MAX_PENDING_CALLS', numberText],
  maxPayloadBytes: ['PLUGINS_MAX_PAYLOAD_BYTES', numberText],
  disableRecoverySeconds: ['PLUGINS_DISABLE_RECOVERY', numberText],
  maxToolRetries: ['MAX_TOOL_RETRIES', numberText],
  maxRetryDelaySeconds: ['PLUGINS_MAX_RETRY_DELAY', numberText],
  canOverrideAuthHeaders: ['PLUGINS_CAN_OVERRIDE_AUTH_HEADERS', booleanText],
  canOverrideRbac: ['PLUGINS_CAN_OVERRIDE_RBAC', booleanText],
  connectTimeoutSeconds: ['PLUGINS_HTTPX_CONNECT_TIMEOUT', numberText],
  maxConnections: ['PLUGINS_HTTPX_MAX_CONNECTIONS', numberText],
  keepAliveSeconds: ['PLUGINS_HTTPX_KEEPALIVE_EXPIRY', numberText],
  logLevel: ['PLUGINS_LOG_LEVEL', levelText],
};

/** The value of an environment variable. An empty one counts as unset, and a wrong one throws. */
export function readVariable<Value>(
  env: Environment,
  name: string,
  schema: z.ZodType<Value>,
): Value | undefined {
  const written = env[name]?.trim();
  if (written === undefined || written === '') return undefined;
  const parsed = schema.safeParse(written);
  if (parsed.success) return parsed.data;
  throw new Error(`Correct or unset the variable ${name}="${written}". ${parsed.error.issues[0]?.message}`);
}

/** A field wins over its variable, and that over the default. */
export function resolvePipelineSettings(
  written: PipelineSettings = {},
  env: Environment = {},
): ResolvedPipelineSettings {
  const chosen = pipelineSettings.keyof().options.map((key) => {
    const [name, text] = VARIABLES[key];
    const field: z.ZodType = fields[key];
    return [key, written[key] ?? readVariable(env, name, text.pipe(field))] as const;
  });
  const set = Object.fromEntries(chosen.filter(([, value]) => value !== undefined));
  return { ...DEFAULTS, ...pipelineSettings.parse(set) };
}
