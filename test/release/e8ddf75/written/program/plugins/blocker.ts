import { definePlugin, on, onCustom, type PluginHost } from 'hookgate/sdk';
import { z } from 'hookgate';

export default definePlugin({
  name: 'blocker',
  description: 'Blocks the listed tools.',
  config: z.strictObject({ tools: z.array(z.string()) }),
  create: (config, host: PluginHost) => ({
    handlers: {
      tool_pre_invoke({ name }) {
        if (name === 'broken') throw new Error('It broke.');
        if (!config.tools.includes(name)) return { continueProcessing: true };
        const violation = { code: 'TOOL_BLOCKED', reason: 'Not allowed', description: `${host.name} lists ${name}.` };
        return { continueProcessing: false, violation };
      },
      ...on(['prompt_pre_fetch'], ({ args }) => ({ metadata: { count: Object.keys(args).length } })),
      ...onCustom<{ to: string }>('email_pre_send', ({ to }) => ({ modifiedPayload: { to: to.toLowerCase() } })),
    },
  }),
});
