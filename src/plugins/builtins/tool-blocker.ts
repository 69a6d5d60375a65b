import { z } from 'zod';
import { globMatcher } from '../../util/glob.ts';
import type { HookResult } from '../../pipeline/plugin.ts';
import { defineBuiltin } from './define.ts';
import { globs } from './shared/globs.ts';

const configSchema = z
  .strictObject({
    allow: globs.optional().describe('If set, only these tools may be called. `*` stands for any text.'),
    deny: globs.optional().describe('These tools may not be called, even if `allow` lists them.'),
  })
  .refine(({ allow, deny }) => allow !== undefined || deny !== undefined, 'Set allow, deny or both.');

export const toolBlocker = defineBuiltin({
  name: 'tool_blocker',
  description: 'Refuses calls to tools by name, with allow and deny lists.',
  kinds: [],
  hooks: ['tool_pre_invoke'],
  config: configSchema,
  actsBy: () => 'blocking',
  create({ allow = ['*'], deny = [] }) {
    const isAllowed = globMatcher(allow);
    const isDenied = globMatcher(deny);
    return {
      handlers: {
        tool_pre_invoke: ({ name }) => (isDenied(name) || !isAllowed(name) ? blocked(name) : undefined),
      },
    };
  },
});

function blocked(tool: string): HookResult<never> {
  return {
    continueProcessing: false,
    violation: {
      code: 'TOOL_BLOCKED',
      reason: 'Tool not allowed',
      description: 'Policy does not allow this tool to be called',
      details: { tool },
      httpStatusCode: 403,
    },
  };
}
