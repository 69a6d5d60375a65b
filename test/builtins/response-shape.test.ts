import { describe, expect, it } from 'vitest';
import { responseShape } from '../../src/plugins/builtins/response-shape/index.ts';
import { startBuiltin } from '../support/builtins.ts';

const textBlock = (text: string) => ({ type: 'text', text });
const inText = (text: string) => ({ content: [textBlock(text)] });
const inBoth = (data: unknown) => ({ ...inText(JSON.stringify(data)), structuredContent: data });

/** The result as the caller would get it, or the errors that refuse it. */
async function shape(config: object, result: unknown) {
  const plugin = await startBuiltin(responseShape, config);
  const before = JSON.stringify(result);
  const { violation, modifiedPayload } = await plugin.call('tool_post_invoke', { name: 'tool', result });
  expect(JSON.stringify(result)).toBe(before);
  return violation?.details ?? (modifiedPayload as { result: unknown } | undefined)?.result ?? result;
}

describe('fields', () => {
  it.each<[object, unknown, unknown]>([
    [{ pick: ['id', 'a.b'] }, { id: 1, pin: 2, a: { b: { c: 3 }, d: 4 } }, { id: 1, a: { b: { c: 3 } } }],
    [{ pick: ['a.id'] }, { a: [{ id: 1, pin: 2 }, 'secret', [{ id: 3 }]] }, { a: [{ id: 1 }, [{ id: 3 }]] }],
    [{ pick: ['a.id'] }, { a: 'secret' }, {}],
    [
      { pick: ['*.id', 'a.x'] },
      { a: { id: 1, x: 2 }, b: { id: 3, x: 4 } },
      { a: { id: 1, x: 2 }, b: { id: 3 } },
    ],
    [{ pick: ['a'], drop: ['a.pin'] }, { a: { id: 1, pin: 2 }, b: 3 }, { a: { id: 1 } }],
    [{ drop: ['pin'] }, [{ pin: 1, a: { pin: 2 } }], [{ a: { pin: 2 } }]],
    [{ drop: ['**.pin'] }, { pin: 1, a: [{ b: { pin: 2, c: 3 } }] }, { a: [{ b: { c: 3 } }] }],
    [{ drop: ['a.**.pin'] }, { pin: 1, a: { pin: 2, b: { pin: 3 } } }, { pin: 1, a: { b: {} } }],
    [{ drop: ['a\\.b', '\\*'] }, { 'a.b': 1, '*': 2, a: { b: 3 } }, { a: { b: 3 } }],
    [
      { drop: ['__proto__.a'] },
      JSON.parse('{"__proto__":{"a":1,"b":2}}'),
      JSON.parse('{"__proto__":{"b":2}}'),
    ],
    [{ drop: ['pin'] }, { result: [{ id: 1, pin: 2 }] }, { result: [{ id: 1 }] }],
    [{ drop: ['pin'] }, { result: '{"id":1,"pin":2}' }, { result: '{"id":1}' }],
    [{ drop: ['result.pin'] }, { result: { id: 1, pin: 2 } }, { result: { id: 1 } }],
  ])('with %j, %j becomes %j in text and structured content alike', async (config, data, expected) => {
    expect(await shape(config, inBoth(data))).toEqual(inBoth(expected));
  });

  it('are shaped in an embedded resource and in a bare value too', async () => {
    const embedding = (text: string) => ({ content: [{ type: 'resource', resource: { uri: 'a:b', text } }] });

    expect(await shape({ drop: ['pin'] }, embedding('{"pin":1}'))).toEqual(embedding('{}'));
    expect(await shape({ drop: ['pin'] }, { id: 1, pin: 2 })).toEqual({ id: 1 });
  });

  it('keep their numbers as written', async () => {
    const result = inText('{"id": 9007199254740993, "price": 1.50, "pin": 1}');

    expect(await shape({ drop: ['pin'] }, result)).toEqual(inText('{"id":9007199254740993,"price":1.50}'));
  });

  it('cannot hide behind a repeated key', async () => {
    expect(await shape({ drop: ['a.pin'] }, inText('{"a":{"pin":1},"a":{}}'))).toEqual(inText('{"a":{}}'));
  });

  it.each([
    '{"pin": 1, "score": NaN}',
    '[{"pin": 1',
    '{"pin":1}\n{"pin":2}',
    `{"pin":1,"a":${'['.repeat(999)}${']'.repeat(999)}}`,
  ])('do not pass in JSON that cannot be read (%#)', async (text) => {
    expect(await shape({ drop: ['pin'] }, inText(text))).toEqual({
      errors: [expect.stringContaining('cannot be read')],
    });
  });
});

describe('checks', () => {
  const config = {
    require: ['id', 'items.sku'],
    types: { id: 'integer', items: 'array', 'items.note': 'string' },
  };

  it('leave a result that conforms untouched', async () => {
    const result = inText('{ "id": 1.0, "items": [{ "sku": null }] }');

    expect(await shape(config, result)).toBe(result);
  });

  it('name each rule that is broken, once', async () => {
    expect(await shape(config, inBoth({ id: '1', items: [{ sku: 1 }, { note: 2 }] }))).toEqual({
      errors: ['items.sku is missing', 'id is not of type integer', 'items.note is not of type string'],
    });
  });

  it('refuse a result without JSON, and take no inherited name for a field', async () => {
    expect(await shape(config, inText('Done.'))).toEqual({ errors: ['The result holds no JSON'] });
    expect(await shape({ require: ['toString'] }, inBoth({}))).toEqual({ errors: ['toString is missing'] });
  });
});

it('keeps, drops or refuses other text', async () => {
  const image = { type: 'image', data: 'AAAA', mimeType: 'image/png' };
  const result = { content: [textBlock('[1] Found:'), textBlock('{"id":1}'), image] };

  expect(await shape({ pick: ['id'] }, result)).toBe(result);
  expect(await shape({ other_text: 'drop' }, result)).toEqual({ content: result.content.slice(1) });
  expect(await shape({ other_text: 'block' }, result)).toHaveProperty('errors');
});

it('only drops fields from an error, and leaves progress alone', async () => {
  const config = { pick: ['id'], require: ['id'], drop: ['trace'] };
  const progress = { ...inBoth({ progress: 1 }), resultType: 'partial' };

  expect(await shape(config, { ...inBoth({ status_code: 503, trace: 'x' }), isError: true })).toEqual({
    ...inBoth({ status_code: 503 }),
    isError: true,
  });
  expect(await shape(config, progress)).toBe(progress);
});

it.each([
  {},
  { pick: [] },
  { pick: ['**.id'] },
  ...['', 'a..b', 'a.', 'a\\', 'items[0]', 'secret_*', 'a.**'].map((path) => ({ drop: [path] })),
  { types: { 'a[]': 'string' } },
])('refuses the config %j', (config) => {
  expect(responseShape.config.safeParse(config).success).toBe(false);
});
