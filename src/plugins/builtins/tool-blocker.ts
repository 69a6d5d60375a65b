import { z } from 'zod';
import type { HookResult } from '../../pipeline/plugin.ts';
import { defineBuiltin } from './define.ts';

const globs = z
  .array(
    z
      .string()
      .min(1)
      .max(256)
      .regex(/^[^?[\]{}]*$/, 'The only wildcard is *. Use it, or list each name.'),
  )
  .max(10_000);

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
    const isAllowed = matcherOf(allow);
    const isDenied = matcherOf(deny);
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

function matcherOf(list: string[]): (name: string) => boolean {
  const names = new Set(list.filter((glob) => !glob.includes('*')));
  const matchers = list.filter((glob) => glob.includes('*')).map(globMatcher);
  return (name) => names.has(name) || matchers.some((matches) => matches(name));
}

/** Taking each piece at its first place is never wrong, so there is no backtracking. */
function globMatcher(glob: string): (name: string) => boolean {
  const [head = '', ...pieces] = glob.split('*');
  const tail = pieces.pop() ?? '';

  return (name) => {
    if (!name.startsWith(head) || !name.endsWith(tail)) return false;
    let position = head.length;
    for (const piece of pieces) {
      const found = name.indexOf(piece, position);
      if (found === -1) return false;
      position = found + piece.length;
    }
    return position <= name.length - tail.length;
  };
}
