import { z } from 'zod';
import { exactlyOneOf, namedList, objectName, pluginName } from './common.ts';
import { callRate, CODE_SOURCES, codeFields } from './module.ts';
import { permissionRules } from './permissions.ts';

const middlewareStep = exactlyOneOf(
  CODE_SOURCES,
  z.strictObject({
    name: objectName.describe('The name of the step.'),
    ...codeFields,
    config: z.record(z.string(), z.unknown()).optional().describe('What its factory is given.'),
  }),
);

const grant = z.strictObject({
  plugins: z
    .array(z.string().min(1).max(317))
    .min(1)
    .max(64)
    .describe('The Plugins that it is for. * stands for any text.'),
  permissions: permissionRules.describe("The most that they may use, written as in a module's permissions."),
});

export const moduleSettings = z
  .strictObject({
    trusted: z
      .array(pluginName)
      .max(256)
      .optional()
      .describe("The Plugins that may run in the gateway's process, with all of its rights."),
    grants: z
      .array(grant)
      .max(64)
      .optional()
      .describe(
        'The first that names a Plugin bounds its permissions. With none, a baseline Plugin from another ' +
          'namespace may use nothing, and any other what it asks for.',
      ),
    ceilings: z
      .strictObject({
        timeoutSeconds: z
          .number()
          .positive()
          .max(3600)
          .optional()
          .describe('The longest attempt. Default: 30.'),
        maxMemoryMb: z
          .int32()
          .min(16)
          .max(2048)
          .optional()
          .describe('The most memory of a sandbox. Default: 128.'),
        maxDiskMb: z
          .int32()
          .min(1)
          .max(65_536)
          .optional()
          .describe('The most files of one tenant. Default: 100.'),
        maxAttempts: z.int32().min(1).max(10).optional().describe('The most tries of an action. Default: 5.'),
        rateLimit: callRate
          .optional()
          .describe('The highest rate limit. Default: 10000 calls in 60 seconds, or the rateLimit below.'),
      })
      .optional()
      .describe('The most that a module gets, whatever its manifest asks for.'),
    rateLimit: callRate
      .optional()
      .describe('The calls of one tenant to a module that sets no limit. Default: 100 in 60 seconds.'),
    sandboxes: z
      .strictObject({
        max: z.int32().min(1).max(256).optional().describe('How many a replica keeps running. Default: 8.'),
        idleSeconds: z
          .int32()
          .min(1)
          .max(86_400)
          .optional()
          .describe('When an unused one is stopped. Default: 300.'),
      })
      .optional()
      .describe('The processes of sandboxed modules. Each serves one tenant of one module.'),
    maxCallDepth: z
      .int32()
      .min(1)
      .max(8)
      .optional()
      .describe('How many modules one call may pass through, one inside the other. Default: 8.'),
    middleware: namedList(middlewareStep, 16)
      .optional()
      .describe(
        "Your own steps around each action, after the built-in ones. They run in the gateway's process.",
      ),
  })
  .describe('What module Plugins are granted, and the steps around their actions.');
export type ModuleSettings = z.infer<typeof moduleSettings>;
