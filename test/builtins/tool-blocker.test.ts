import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { toolBlocker } from '../../src/plugins/builtins/tool-blocker.ts';
import { startBuiltin } from '../support/builtins.ts';

async function violationOf(config: object, name: string) {
  const plugin = await startBuiltin(toolBlocker, config);
  return (await plugin.call('tool_pre_invoke', { name, args: {} })).violation;
}

it.each([
  [{ deny: ['files_delete'] }, 'files_delete', true],
  [{ deny: ['files_delete'] }, 'files_deleted', false],
  [{ deny: ['a.b'] }, 'axb', false],
  [{ allow: ['files_*'] }, 'files_read', false],
  [{ allow: ['files_*'] }, 'Files_read', true],
  [{ allow: ['files_*'], deny: ['*_delete'] }, 'files_delete', true],
  [{ allow: [] }, 'anything', true],
])('with %j, %s is blocked: %s', async (config, tool, isBlocked) => {
  const blocked = expect.objectContaining({ code: 'TOOL_BLOCKED', httpStatusCode: 403, details: { tool } });

  expect(await violationOf(config, tool)).toEqual(isBlocked ? blocked : undefined);
});

it('matches a glob as a regular expression would', async () => {
  const textOf = (letters: string) =>
    fc.string({ unit: fc.constantFrom(...letters.split('')), minLength: 1, maxLength: 6 });
  const agrees = fc.asyncProperty(textOf('ab*'), textOf('ab\n'), async (glob, name) => {
    const matches = new RegExp(`^${glob.replaceAll('*', '.*')}$`, 's').test(name);
    expect((await violationOf({ deny: [glob] }, name)) !== undefined).toBe(matches);
  });

  await fc.assert(agrees, { seed: 4, numRuns: 1000 });
});

it('finishes on a glob that would make a backtracking matcher hang', async () => {
  expect(await violationOf({ deny: [`${'*a'.repeat(50)}*b*`] }, 'a'.repeat(1_000_000))).toBeUndefined();
});

it.each([{}, { deny: ['tool_?'] }, { deny: ['{a,b}'] }])(
  'refuses %j, which would block nothing',
  (config) => {
    expect(toolBlocker.config.safeParse(config).success).toBe(false);
  },
);
