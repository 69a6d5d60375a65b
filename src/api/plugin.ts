import { z } from 'zod';
import { exactlyOneOf, gatewayRef, objectName, secretKeyRef, text } from './fields/common.ts';
import { external } from './fields/external.ts';
import { placementFields } from './fields/hooks.ts';
import { moduleSpec } from './fields/module.ts';
import { workload } from './fields/workload.ts';

/** A plugin's own settings. They keep their own keys, which the plugin checks. */
export const pluginConfig = z.record(z.string(), z.unknown());

const OVERRIDABLE_FIELDS = ['hooks', 'mode', 'priority', 'onError', 'conditions'] as const;

const overridablePath = z
  .string()
  .max(253)
  .regex(
    new RegExp(`^(${OVERRIDABLE_FIELDS.join('|')}|config(\\.[^.]+)*)$`),
    `Write ${OVERRIDABLE_FIELDS.join(', ')}, config, or config.<key>.`,
  );

export const pluginSpec = exactlyOneOf(
  ['builtin', 'module', 'workload', 'external'],
  z.strictObject({
    gatewayRef,
    tenantRef: z
      .strictObject({ name: objectName.describe("The tenant's id.") })
      .optional()
      .describe('Runs the plugin for one tenant alone, outside the baseline: before it and after it.'),
    builtin: text.optional().describe('The name of a built-in plugin, such as sensitive_data.'),
    module: moduleSpec.optional(),
    workload: workload.optional(),
    external: external.optional(),
    ...placementFields,
    chainOnly: z
      .boolean()
      .optional()
      .describe("Runs the plugin only where a REST tool's plugin chain names it. Default: false."),
    shadow: z
      .boolean()
      .optional()
      .describe('Only records what it would have blocked or changed. No call waits for it. Default: false.'),
    replaces: objectName
      .optional()
      .describe(
        'The live Plugin, in the same namespace, that this shadow is to replace. The two are compared.',
      ),
    config: pluginConfig.optional().describe("The plugin's own settings."),
    configFrom: z
      .array(z.strictObject({ key: text.describe('The key of config to set.'), secretKeyRef }))
      .max(32)
      .optional()
      .describe('Settings whose values are kept in Secrets.'),
    tenantOverridable: z
      .array(overridablePath)
      .max(64)
      .optional()
      .describe('The fields that a Tenant may override, such as config.except_kinds. Default: none.'),
  }),
  [
    {
      holds: ({ shadow, replaces }) => replaces === undefined || shadow === true,
      rule: '!has(self.replaces) || has(self.shadow) && self.shadow',
      message: 'replaces is for a shadow. Set shadow: true, or remove both to go live.',
    },
  ],
).describe('The wanted state of the plugin.');
export type PluginSpec = z.infer<typeof pluginSpec>;
