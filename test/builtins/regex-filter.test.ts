import { describe, expect, it } from 'vitest';
import { check } from '../../src/util/problems.ts';
import { regexFilter } from '../../src/plugins/builtins/regex-filter.ts';
import { startBuiltin } from '../support/builtins.ts';

describe('regex_filter', () => {
  it('applies each rule to the output of the one before, at any depth', async () => {
    const words = [
      { search: 'crap', replace: 'crud' },
      { search: String.raw`(?P<word>crud)(s?)`, replace: String.raw`$\2[\g<word>]` },
    ];
    const plugin = await startBuiltin(regexFilter, { words });

    const result = await plugin.call('tool_pre_invoke', {
      name: 't',
      args: { a: [{ b: 'craps, Crap' }], n: 1 },
    });

    expect(result.modifiedPayload).toEqual({ name: 't', args: { a: [{ b: '$s[crud], Crap' }], n: 1 } });
    expect(await plugin.call('tool_pre_invoke', { name: 't', args: { a: 'fine' } })).toEqual({});
  });

  it("rewrites results and resources, but not the protocol's words or an image", async () => {
    const plugin = await startBuiltin(regexFilter, { words: [{ search: 'text', replace: 'x' }] });
    const image = { type: 'image', mimeType: 'image/png', data: 'text' };

    const tool = await plugin.call('tool_post_invoke', {
      name: 't',
      result: { content: [{ type: 'text', text: 'text' }, image] },
    });
    const resource = await plugin.call('resource_post_fetch', { uri: 'a://b', content: { text: 'a text' } });

    expect(tool.modifiedPayload).toMatchObject({ result: { content: [{ type: 'text', text: 'x' }, image] } });
    expect(resource.modifiedPayload).toMatchObject({ content: { text: 'a x' } });
  });

  it.each([
    [{ search: '(', replace: '' }, 'search', /Not a valid regular expression/],
    [{ search: '(a)', replace: String.raw`\2` }, 'replace', /group 2/],
    [{ search: 'a', replace: String.raw`\g<constructor>` }, 'replace', /group constructor/],
    [{ search: 'a', replace: String.raw`C:\data` }, 'replace', /\\d means nothing/],
  ])('refuses the rule %j', (rule, key, message) => {
    expect(check(regexFilter.config, { words: [rule] })).toEqual({
      ok: false,
      problems: [{ path: ['words', 0, key], message: expect.stringMatching(message) }],
    });
  });
});
