import { z } from 'zod';
import { configMapRef, exactlyOneOf, namedList, pluginName, text } from './common.ts';
import { permissionRule, permissionRules } from './permissions.ts';
import { envVariable } from './pod.ts';
import { jobSpec } from './schedule.ts';

/** The version of the module API. A module's `frameworkVersion` range must include it. */
export const MODULE_API_VERSION = '1.0.0';

export const ACTION_NAME = /^[A-Za-z0-9][-A-Za-z0-9_.]{0,63}$/;

const actionName = z
  .string()
  .max(64)
  .regex(ACTION_NAME, 'Write at most 64 letters, digits, "_", "-" and ".", starting with a letter or digit.');

export const executionMode = z.enum(['sandboxed', 'trusted']);

/** Where code comes from. Wrap the object that holds these in `exactlyOneOf(CODE_SOURCES, ...)`. */
export const codeFields = {
  configMapRef: configMapRef.optional(),
  folder: z
    .string()
    .min(1)
    .max(1024)
    .optional()
    .describe("For `hookgate run`: the folder with the code, from the manifest's own folder."),
  entryPoint: text
    .optional()
    .describe('The file to start from. Default: the first of main.ts, main.js, index.ts and index.js.'),
};
export const CODE_SOURCES = ['configMapRef', 'folder'];
export type CodeSource = z.infer<z.ZodObject<typeof codeFields>>;

export const callRate = z.strictObject({
  calls: z.int32().min(1).max(1_000_000).describe('How many calls.'),
  periodSeconds: z.int32().min(1).max(86_400).optional().describe('In how long. Default: 60.'),
});
export type CallRate = z.infer<typeof callRate>;

const requirement = z.strictObject({ name: pluginName, version: text.optional() });
export type Requirement = z.infer<typeof requirement>;

const nameOrRequirement = z
  .unknown()
  .transform((written) => (typeof written === 'string' ? { name: written } : written))
  .pipe(requirement);

const action = z.strictObject({
  name: actionName.describe('The name that `handle` is given.'),
  description: z.string().max(4096).optional().describe('What it does, for the tool list.'),
  tool: z.boolean().optional().describe('Offers it on /mcp as <plugin>_<action>. Default: false.'),
  inputSchema: z
    .record(z.string(), z.unknown())
    .optional()
    .describe('A JSON Schema of its payload, for the tool list. The module still checks what it is sent.'),
  idempotent: z
    .boolean()
    .optional()
    .describe('It does no harm to run it twice, so `retry` applies to it. Default: false.'),
});
export type ActionSpec = z.infer<typeof action>;

export const DEFAULT_PATHS = { allowedPaths: ['data/'], deniedPaths: ['src/'] };

const seconds = z.number().positive().max(3600);
const paths = z.array(text).max(32);

export const moduleSpec = exactlyOneOf(
  CODE_SOURCES,
  z.strictObject({
    ...codeFields,
    executionMode: executionMode
      .optional()
      .describe(
        "trusted runs in the gateway's process, and needs the Gateway's modules.trusted. Default: sandboxed.",
      ),
    version: text.optional().describe("The module's own version, in SemVer. Default: 0.0.0."),
    frameworkVersion: text
      .optional()
      .describe(`The versions of the module API that it works with. That is now ${MODULE_API_VERSION}.`),
    requires: z
      .array(nameOrRequirement)
      .max(32)
      .optional()
      .describe('The modules that load before it: each a name, or { name, version } with an npm range.'),
    permissions: permissionRules
      .optional()
      .describe(
        'What it may use: each kind:name:verb, or { resource, actions, effect }. The first match decides. ' +
          'Default: nothing.',
      ),
    allowedCallers: z
      .array(z.string().min(1).max(317))
      .max(64)
      .optional()
      .describe('The Plugins that may call it, or "*" for all. Default: none.'),
    actions: namedList(action, 128)
      .optional()
      .describe('The only actions that it can be called with. Default: any.'),
    schedules: namedList(jobSpec, 32).optional().describe('Actions to call on a timer, for each tenant.'),
    env: namedList(envVariable, 64).optional().describe('What the module reads as `env`.'),
    resources: z
      .strictObject({
        timeoutSeconds: seconds.optional().describe('How long one attempt may take. Default: 10.'),
        maxMemoryMb: z
          .int32()
          .min(16)
          .max(2048)
          .optional()
          .describe("The memory of one tenant's sandbox. Default: 128."),
        maxDiskMb: z.int32().min(1).max(65_536).optional().describe("One tenant's files. Default: 50."),
        rateLimit: callRate
          .optional()
          .describe("The calls that one tenant may make. Default: the Gateway's modules.rateLimit."),
      })
      .optional()
      .describe("Its limits. Each is cut down to the Gateway's ceiling."),
    retry: z
      .strictObject({
        maxAttempts: z.int32().min(1).max(10).optional().describe('How many tries in all. Default: 1.'),
        backoffSeconds: z
          .number()
          .min(0)
          .max(60)
          .optional()
          .describe('The first wait. It doubles each time, up to 60. Default: 0.'),
      })
      .optional()
      .describe('Repeats an idempotent action that timed out, or whose sandbox failed.'),
    healthCheck: z
      .strictObject({
        enabled: z.boolean().optional().describe('Whether to ask. Default: true.'),
        intervalSeconds: z
          .number()
          .min(0.1)
          .max(3600)
          .optional()
          .describe('The time between checks. Default: 30.'),
        timeoutSeconds: seconds.optional().describe('How long an answer may take. Default: 3.'),
      })
      .optional()
      .describe('Asks each running instance how it is, and replaces one that is not well.'),
    filesystem: z
      .strictObject({
        allowedPaths: paths.optional().describe('The folders that it may use. Default: data/.'),
        deniedPaths: paths.optional().describe('The folders that it may not, which win. Default: src/.'),
      })
      .optional()
      .describe("The paths of its `files`, within a folder of each tenant's own."),
  }),
).describe('TypeScript or JavaScript that the gateway runs: hooks, actions and jobs.');
export type ModuleSpec = z.infer<typeof moduleSpec>;

/** A module as the gateway gets it: with its defaults, and within the Gateway's ceilings. */
export const moduleManifest = z.strictObject({
  executionMode,
  version: z.string(),
  requires: z.array(requirement),
  permissions: z.array(permissionRule),
  /** The Gateway's upper bound on its permissions. Absent if there is no bound. */
  grant: z.array(permissionRule).optional(),
  /** In a last good version: what a stalled edit still allows. Absent if that takes nothing away. */
  editedPermissions: z.array(permissionRule).optional(),
  editedActions: z.array(z.string()).optional(),
  allowedCallers: z.array(z.string()),
  actions: z.array(action).optional(),
  schedules: z.array(jobSpec),
  env: z.array(envVariable),
  limits: z.strictObject({ timeoutSeconds: z.number(), maxMemoryMb: z.int(), maxDiskMb: z.int() }),
  rateLimit: callRate.required(),
  retry: z.strictObject({ maxAttempts: z.int(), backoffSeconds: z.number() }),
  healthCheck: z.strictObject({ intervalSeconds: z.number(), timeoutSeconds: z.number() }).optional(),
  filesystem: z.strictObject({ allowedPaths: z.array(z.string()), deniedPaths: z.array(z.string()) }),
});
export type ModuleManifest = z.infer<typeof moduleManifest>;
