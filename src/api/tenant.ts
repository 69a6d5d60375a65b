import { z } from 'zod';
import { apiKeys, gatewayRef, namedList, pluginName } from './fields/common.ts';
import { tenantDatabase } from './fields/database.ts';
import { placementFields } from './fields/hooks.ts';
import { pluginConfig } from './plugin.ts';

const pluginOverride = z.strictObject({
  name: pluginName.describe("The Plugin. A bare name means one in the Gateway's namespace."),
  hooks: placementFields.hooks.describe("Replaces the Plugin's hooks."),
  mode: placementFields.mode.describe("Replaces the Plugin's mode."),
  priority: placementFields.priority.describe("Replaces the Plugin's priority."),
  onError: placementFields.onError.describe("Replaces the Plugin's onError."),
  conditions: placementFields.conditions.describe("Replaces the Plugin's conditions."),
  config: pluginConfig.optional().describe("Settings laid over the Plugin's config, key by key."),
});
export type PluginOverride = z.infer<typeof pluginOverride>;

export const tenantSpec = z
  .strictObject({
    gatewayRef,
    apiKeys: apiKeys.optional().describe('Keys that identify a user of this tenant, sent as bearer tokens.'),
    suspended: z.boolean().optional().describe('Refuses every call of this tenant. Default: false.'),
    plugins: namedList(pluginOverride, 256)
      .optional()
      .describe('Changes to Plugins for this tenant, within what each lists in tenantOverridable.'),
    database: tenantDatabase.optional(),
  })
  .describe('The wanted state of the tenant.');
export type TenantSpec = z.infer<typeof tenantSpec>;
