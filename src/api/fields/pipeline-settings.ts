import { z } from 'zod';

export const pipelineSettings = z
  .strictObject({
    pluginTimeoutSeconds: z
      .number()
      .positive()
      .max(3600)
      .optional()
      .describe('How long one plugin may take on one hook (PLUGINS_PLUGIN_TIMEOUT). Default: 30.'),
  })
  .describe('Settings of the hook pipeline. A field that is set wins over its environment variable.');
export type PipelineSettings = z.infer<typeof pipelineSettings>;
