import { describe, expect, it } from 'vitest';
import { rawNumber } from '../../src/util/json.ts';
import { decoded } from '../../src/plugins/builtins/shared/decoding/views.ts';
import { CALL_HOOKS } from '../../src/api/hooks.ts';
import { textHandlers } from '../../src/plugins/builtins/shared/text-hooks.ts';
import { pathOf, walkStrings, type Visitor } from '../../src/plugins/builtins/shared/walk.ts';
import { aContext } from '../support/builtins.ts';

const shout: Visitor = { text: (text) => text.toUpperCase() };
const base64 = (text: string, encoding?: BufferEncoding) => Buffer.from(text, encoding).toString('base64');
const shoutedResult = (result: unknown) => walkStrings(result, shout, 'result', 'toolResult');

describe('walking the strings of a value', () => {
  it('copies only what leads to an edit', () => {
    const value = Object.freeze({ loud: Object.freeze(['A']), quiet: Object.freeze(['a', 1, null]) });

    const result = walkStrings(value, shout) as typeof value;

    expect(result).toEqual({ loud: ['A'], quiet: ['A', 1, null] });
    expect(result.loud).toBe(value.loud);
    expect(walkStrings(result, shout)).toBe(result);
  });

  it('keeps raw numbers and a __proto__ key as they are', () => {
    const value = { ...JSON.parse('{"__proto__":{"a":"b"}}'), big: rawNumber('1e999') };

    expect(JSON.stringify(walkStrings(value, shout))).toBe('{"__proto__":{"a":"B"},"big":1e999}');
  });

  it('reaches the bottom of a very deep value', () => {
    let value: unknown = 'a';
    for (let depth = 0; depth < 100_000; depth++) value = [value];

    let result = walkStrings(value, shout);
    while (Array.isArray(result)) result = result[0];

    expect(result).toBe('A');
  });

  it.each([
    ['args', 'args.a[0].b'],
    ['', 'a[0].b'],
  ])('gives paths under the root %j', (root, path) => {
    expect(walkStrings({ a: [{ b: '' }] }, { text: (_text, place) => pathOf(place) }, root)).toEqual({
      a: [{ b: path }],
    });
  });

  it('loses no value when renamed keys collide', () => {
    expect(walkStrings({ a: 1, b: 2, x: 3 }, { text() {}, key: () => 'x' })).toEqual({
      'x (2)': 1,
      'x (3)': 2,
      x: 3,
    });
  });
});

describe('walking MCP content', () => {
  const image = { type: 'image', mimeType: 'image/png', data: 'abcd' };

  it('leaves images, audio, binary blobs and protocol words alone', () => {
    const result = {
      content: [
        image,
        { type: 'audio', mimeType: 'audio/mp4', data: 'abcd', annotations: { audience: ['user'] } },
        { type: 'resource', resource: { mimeType: 'application/pdf', blob: base64('text') } },
        { type: 'resource', resource: { blob: base64('a\xff', 'latin1') } },
      ],
    };

    expect(walkStrings(result, { ...shout, key: () => 'renamed' }, 'result', 'toolResult')).toBe(result);
  });

  it.each(['promptResult', 'resource'] as const)('reads a partial result in place of a %s', (role) => {
    const partial = (text: string) => ({ resultType: 'partial', content: [{ type: 'text', text }] });

    expect(walkStrings(partial('a'), shout, '', role)).toEqual(partial('A'));
  });

  it('is not fooled by data that only looks like an image', () => {
    const loud = { type: 'IMAGE', mimeType: 'IMAGE/PNG', data: 'ABCD' };

    expect(walkStrings({ content: [image] }, shout)).toEqual({ content: [loud] });
    expect(shoutedResult({ structuredContent: { content: [image] } })).toEqual({
      structuredContent: { content: [loud] },
    });
  });

  it.each([
    [{ ...image, type: 'text' }, { data: 'ABCD' }],
    [{ ...image, data: 'not base64' }, { data: 'NOT BASE64' }],
    [{ ...image, data: 'ab==cdef' }, { data: 'AB==CDEF' }],
    [{ type: 'a secret' }, { type: 'A SECRET' }],
    [{ ...image, mimeType: 'image/x-123-45-6789' }, { mimeType: 'IMAGE/X-123-45-6789' }],
  ])('treats what does not belong in %j as text', (item, edited) => {
    expect(shoutedResult({ content: [item] })).toMatchObject({ content: [edited] });
  });

  it.each([
    ['text/plain', 'é a', 'utf8'],
    ['application/ld+json', 'a', 'utf8'],
    ['text/csv', 'é a', 'latin1'],
    ['text/csv', '\ufeffa', 'utf16le'],
    [undefined, 'a', 'utf8'],
  ] as const)('edits the text in a blob of type %s', (mimeType, text, encoding) => {
    const result = walkStrings({ mimeType, blob: base64(text, encoding) }, shout, 'content', 'resource');

    expect(result).toEqual({ mimeType, blob: base64(text.toUpperCase(), encoding) });
  });
});

describe('the handlers of a text guard', () => {
  const mcp = (text: string) => ({ role: 'user', content: { type: 'text', text } });
  const a2a = (text: string) => ({
    role: 'agent',
    parts: [
      { kind: 'text', text },
      { kind: 'data', data: { text } },
    ],
  });
  const payloads = (text: string) => ({
    tool_pre_invoke: { name: 'n', args: { text }, headers: { authorization: 'kept' } },
    tool_post_invoke: { name: 'n', result: { content: [{ type: 'text', text }] } },
    prompt_pre_fetch: { prompt_id: 'n', args: { text } },
    prompt_post_fetch: { prompt_id: 'n', result: { description: text, messages: [mcp(text)] } },
    resource_pre_fetch: { uri: text, metadata: { user: 'kept', answers: { user: text } } },
    resource_post_fetch: { uri: 'n', content: { type: 'resource', mimeType: 'text/plain', text } },
    agent_pre_invoke: { agent_id: 'n', messages: [a2a(text)], system_prompt: text, parameters: { text } },
    agent_post_invoke: { agent_id: 'n', messages: [mcp(text)], tool_calls: [{ text }] },
  });

  it.each(CALL_HOOKS)('edit the text of %s and nothing else', async (hook) => {
    const handlers = textHandlers((subject) => ({ modifiedPayload: subject.walk(shout) }));

    const result = await handlers[hook]?.(payloads('a')[hook] as never, aContext());

    expect(result).toEqual({ modifiedPayload: payloads('A')[hook] });
  });
});

describe('the decoded view of a text', () => {
  it('reads the digits of every script', () => {
    for (const numberingSystem of Intl.supportedValuesOf('numberingSystem')) {
      const digits = new Intl.NumberFormat('en', { numberingSystem, useGrouping: false }).format(1234567890);
      if (!/^\p{Nd}+$/u.test(digits)) continue;

      expect(decoded(digits), numberingSystem).toBe('1234567890');
    }
  });
});
