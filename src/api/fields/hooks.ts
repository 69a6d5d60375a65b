import { z } from 'zod';
import { HOOK_NAMES } from '../hooks.ts';
import { text } from './common.ts';

export const hookName = z.enum(HOOK_NAMES);

/** In phase order. */
export const PHASES = ['sequential', 'transform', 'audit', 'concurrent', 'fire_and_forget'] as const;
export const mode = z.enum([...PHASES, 'disabled']);
export type Mode = z.infer<typeof mode>;

export const writtenMode = z.enum([...mode.options, 'enforce', 'enforce_ignore_error', 'permissive']);
export type WrittenMode = z.infer<typeof writtenMode>;

export const onError = z.enum(['fail', 'ignore', 'disable']);
export type OnError = z.infer<typeof onError>;

/** Translates the legacy mode names. A written `onError` wins over the one that a name implies. */
export function modernMode(
  written: WrittenMode | undefined,
  writtenOnError: OnError | undefined,
): { mode: Mode | undefined; onError: OnError | undefined } {
  switch (written) {
    case 'enforce':
      return { mode: 'sequential', onError: writtenOnError };
    case 'enforce_ignore_error':
      return { mode: 'sequential', onError: writtenOnError ?? 'ignore' };
    case 'permissive':
      return { mode: 'transform', onError: writtenOnError };
    default:
      return { mode: written, onError: writtenOnError };
  }
}

export const capability = z.enum([
  'read_agent',
  'read_subject',
  'read_roles',
  'read_teams',
  'read_claims',
  'read_permissions',
  'read_headers',
  'write_headers',
  'read_labels',
  'append_labels',
  'read_delegation',
  'append_delegation',
]);
export type Capability = z.infer<typeof capability>;

function anyOf(description: string, item = text): z.ZodOptional<z.ZodArray<z.ZodString>> {
  return z.array(item).max(1024).optional().describe(description);
}

export const condition = z.strictObject({
  serverIds: anyOf('Names of upstreams.'),
  tenantIds: anyOf('Tenant ids.'),
  userPatterns: anyOf("Texts of which one must occur in the caller's user name."),
  contentTypes: anyOf('Media types of the HTTP request.'),
  tools: anyOf('Tool names as /mcp lists them, prefix included. Applies to the tool hooks only.'),
  prompts: anyOf('Prompt names as /mcp lists them. Applies to the prompt hooks only.'),
  resources: anyOf('Resource URIs. Applies to the resource hooks only.', z.string().min(1).max(2048)),
  agents: anyOf('Agent names. Applies to the agent hooks only.'),
});
export type Condition = z.infer<typeof condition>;

/** When and how a plugin runs. Nothing has a default here: an external server's entry fills what is unset. */
export const placementFields = {
  hooks: z
    .array(hookName)
    .min(1)
    .max(HOOK_NAMES.length)
    .optional()
    .describe(
      "The hooks to run on. Default: all that a built-in has, or those in an external server's entry.",
    ),
  mode: writtenMode
    .optional()
    .describe(
      'The phase to run in. sequential can block and edit, transform can edit, concurrent can block, and ' +
        'audit and fire_and_forget only observe. enforce, enforce_ignore_error and permissive are older ' +
        'names. Default: sequential.',
    ),
  priority: z
    .int32()
    .optional()
    .describe('The order within the phase: lower runs first, and ties go by name. Default: 100.'),
  onError: onError
    .optional()
    .describe(
      'What an error or timeout of the plugin means: fail refuses the call, ignore lets it go on, and ' +
        'disable also skips the plugin until it recovers. Default: fail.',
    ),
  conditions: z
    .array(condition)
    .max(64)
    .optional()
    .describe('The plugin runs when every field of any one entry matches. Default: always.'),
  timeoutSeconds: z
    .number()
    .positive()
    .max(3600)
    .optional()
    .describe("How long one hook call may take. Default: the Gateway's pipeline.pluginTimeoutSeconds."),
  maxContentSize: z
    .int32()
    .positive()
    .optional()
    .describe('The largest payload, in bytes, that this plugin is given. A larger one is a plugin error.'),
  capabilities: z
    .array(capability)
    .max(capability.options.length)
    .optional()
    .describe('Which extensions of a call (identity, headers, labels) the plugin may read and write.'),
};

export const placement = z.strictObject({ ...placementFields, mode: mode.optional() });
export type Placement = z.infer<typeof placement>;
