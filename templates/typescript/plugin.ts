import { definePlugin, z } from 'hookgate/sdk';

/** Every key and string in a value, however deep. */
function textsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value !== null ? Object.entries(value).flat().flatMap(textsIn) : [];
}

export default definePlugin({
  name: 'PLUGIN-NAME',
  description: 'Blocks tool calls whose arguments hold one of the configured words.',
  config: z.strictObject({ words: z.array(z.string().min(1).toLowerCase()).min(1) }),

  create: ({ words }) => ({
    handlers: {
      tool_pre_invoke({ args }) {
        const texts = textsIn(args).map((text) => text.toLowerCase());
        if (!words.some((word) => texts.some((text) => text.includes(word)))) return undefined;
        return {
          continueProcessing: false,
          violation: {
            code: 'WORD_BLOCKED',
            reason: 'Word not allowed',
            description: 'The arguments hold a word that is not allowed.',
          },
        };
      },
    },
  }),
});
