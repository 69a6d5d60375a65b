import { describe, expect, it } from 'vitest';
import { denyFilter } from '../../src/plugins/builtins/deny-filter.ts';
import { startBuiltin } from '../support/builtins.ts';

async function blocks(config: object, args: object) {
  const plugin = await startBuiltin(denyFilter, config);
  return (await plugin.call('tool_pre_invoke', { name: 'send', args })).continueProcessing === false;
}

describe('deny_filter', () => {
  it('names each value and word that blocked a prompt', async () => {
    const plugin = await startBuiltin(denyFilter, { words: ['Bad', 'worse'] });

    const result = await plugin.call('prompt_pre_fetch', {
      prompt_id: 'p',
      args: { a: { b: ['fine', 'BADLY, and worse'] } },
    });

    expect(result.violation).toEqual({
      code: 'deny',
      reason: 'Prompt not allowed',
      description: 'Denied words found in prompt',
      details: { violations: ["a.b[1]: contains 'Bad'", "a.b[1]: contains 'worse'"] },
    });
  });

  it.each([{ text: 'se\u200bcret' }, { text: 'ｓｅｃｒｅｔ' }, { text: '𝐒𝐄𝐂𝐑𝐄𝐓' }, { map: { secret: 1 } }])(
    'blocks a tool call with %j',
    async (args) => {
      expect(await blocks({ words: ['secret'] }, args)).toBe(true);
    },
  );

  it("does not hold an argument's name against the caller", async () => {
    expect(await blocks({ words: ['secret'] }, { secret_id: 'a1' })).toBe(false);
  });

  it('blocks a result without quoting it, and passes over images', async () => {
    const plugin = await startBuiltin(denyFilter, { words: ['falcon'] });
    const resultOf = (item: object) =>
      plugin.call('tool_post_invoke', { name: 't', result: { content: [item] } });

    const blocked = await resultOf({ type: 'text', text: 'Project Falcon' });

    expect(blocked.continueProcessing).toBe(false);
    expect(JSON.stringify(blocked)).not.toMatch(/falcon/i);
    expect(await resultOf({ type: 'image', mimeType: 'image/png', data: 'falconAA' })).toEqual({});
  });

  it.each([
    ['a class', false],
    ['assé', false],
    ['class, ASS!', true],
    ['my_ass', true],
    ['これは秘密です', true],
  ])('with precise, on %j, blocks: %s', async (text, expected) => {
    expect(await blocks({ words: ['ass', '秘密'], precise: true }, { text })).toBe(expected);
  });

  it('refuses a word that would match everything', () => {
    expect(denyFilter.config.safeParse({ words: [''] }).error?.message).toContain('empty word');
  });

  it('finishes on heaps of marks, and on a hit at every level of a deep value', async () => {
    let deep: unknown = [];
    for (let level = 0; level < 50_000; level++) deep = ['bad', deep];

    expect(await blocks({ words: ['bad'] }, { text: `a${'\u0301\u0316'.repeat(500_000)}` })).toBe(false);
    expect(await blocks({ words: ['bad'] }, { deep })).toBe(true);
  });
});
