import { describe, expect, it } from 'vitest';
import { rawNumber } from '../../src/util/json.ts';
import { schemaGuard } from '../../src/plugins/builtins/schema-guard/index.ts';
import { startBuiltin } from '../support/builtins.ts';

async function errorsOf(schema: object, args: object) {
  const plugin = await startBuiltin(schemaGuard, { arg_schemas: { tool: schema } });
  return (await plugin.call('tool_pre_invoke', { name: 'tool', args })).violation?.details?.errors ?? [];
}

function reviewOf(schema: object) {
  const config = schemaGuard.config.parse({ arg_schemas: { tool: schema } });
  return schemaGuard.review?.(config, { processes: 1, hasRedis: false, trusted: true });
}

const field = (a: object) => ({ properties: { a } });
const nested = (depth: number, leaf: unknown): unknown => (depth === 0 ? leaf : [nested(depth - 1, leaf)]);

describe('arguments', () => {
  const arg_schemas = { add: { type: 'object', required: ['a'], ...field({ type: 'integer' }) } };

  it('are refused with the place and the rule, for the named tool alone', async () => {
    const plugin = await startBuiltin(schemaGuard, { arg_schemas });

    expect((await plugin.call('tool_pre_invoke', { name: 'add', args: { a: 'x' } })).violation).toEqual({
      code: 'SCHEMA_GUARD_ARGS',
      reason: 'Schema validation failed',
      description: 'Arguments do not conform to schema',
      details: { errors: ['/a: must be integer'] },
    });
    expect(await plugin.call('tool_pre_invoke', { name: 'toString', args: {} })).toEqual({});
  });

  it('are only reported without block_on_violation', async () => {
    const plugin = await startBuiltin(schemaGuard, { arg_schemas, block_on_violation: false });

    expect(await plugin.call('tool_pre_invoke', { name: 'add', args: {} })).toEqual({
      metadata: { schema_errors: ["/: must have required property 'a'"] },
    });
  });

  const longIds = [rawNumber('9007199254740992'), rawNumber('9007199254740993')];
  const draft7 = { $schema: 'http://json-schema.org/draft-07/schema#' };

  it.each<[string, object, object, object]>([
    [
      'patterns',
      { properties: { a: { pattern: '^\\d+$' }, b: { pattern: '^x$' } } },
      { a: '1', b: 'x' },
      { a: '٣' },
    ],
    ['the end of a text', field({ pattern: '^a$' }), { a: 'a' }, { a: 'a\n' }],
    [
      'exact numbers',
      field({ type: 'integer', maximum: 5 }),
      { a: rawNumber('5.0') },
      { a: rawNumber('6.0') },
    ],
    ['long ids', field({ uniqueItems: true }), { a: longIds }, { a: [longIds[1], longIds[1]] }],
    [
      'equal objects',
      field({ uniqueItems: true }),
      { a: [1, '1'] },
      {
        a: [
          { x: 1, y: 2 },
          { y: 2, x: 1 },
        ],
      },
    ],
    ['enum', field({ enum: [{ x: 1 }, 'b'] }), { a: { x: 1 } }, { a: { valueOf: 1 } }],
    ['const', field({ const: null }), { a: null }, { a: 0 }],
    ['inherited names', { required: ['toString'] }, { toString: 1 }, {}],
    [
      'extra keys',
      { additionalProperties: false },
      { 'hookgate.dev/inputResponses': {} },
      JSON.parse('{"__proto__":1}'),
    ],
    [
      'unevaluated keys',
      { anyOf: [field({ type: 'number' })], unevaluatedProperties: false },
      { a: 1 },
      { constructor: 1 },
    ],
    [
      'anchors',
      { $defs: { x: { $anchor: 'x', type: 'string' } }, ...field({ $ref: '#x' }) },
      { a: '' },
      { a: 1 },
    ],
    ['recursion', { type: 'object', ...field({ $ref: '#' }) }, { a: { a: {} } }, { a: { a: 1 } }],
    ['draft 7', { ...draft7, ...field({ items: [{ type: 'string' }] }) }, { a: ['x', 1] }, { a: [1] }],
  ])('are judged rightly on %s', async (_name, schema, valid, invalid) => {
    expect(await errorsOf(schema, valid)).toEqual([]);
    expect(await errorsOf(schema, invalid)).toHaveLength(1);
  });
});

describe('results', () => {
  async function resultErrors(config: object, schema: object, result: object) {
    const plugin = await startBuiltin(schemaGuard, { ...config, result_schemas: { tool: schema } });
    const { violation } = await plugin.call('tool_post_invoke', { name: 'tool', result });
    return violation && [violation.code, violation.details?.errors];
  }

  it('are checked whole by default, but progress is not', async () => {
    const schema = { required: ['structuredContent'] };

    expect(await resultErrors({}, schema, { content: [] })).toContain('SCHEMA_GUARD_RESULT');
    expect(await resultErrors({}, schema, { content: [], structuredContent: {} })).toBeUndefined();
    expect(await resultErrors({}, schema, { content: [], resultType: 'partial' })).toBeUndefined();
  });

  it('can be checked by their structured content, whose keys stay out of the errors', async () => {
    const check = (result: object) =>
      resultErrors(
        { result_target: 'structured_content' },
        { additionalProperties: { type: 'number' } },
        result,
      );

    expect(await check({ structuredContent: { 'ann@example.com': 'x' } })).toEqual([
      'SCHEMA_GUARD_RESULT',
      ['#/additionalProperties/type: must be number'],
    ]);
    expect(await check({ content: [] })).toContain('SCHEMA_GUARD_RESULT');
    expect(await check({ content: [], isError: true })).toBeUndefined();
  });
});

describe('input that would hang a plain validator', () => {
  const tooMuch = [expect.stringContaining('too much work')];

  it('is matched without backtracking', async () => {
    const text = `${'a'.repeat(5000)}!`;

    expect(await errorsOf(field({ pattern: '^(a+)+$' }), { a: text })).toHaveLength(1);
    expect(await errorsOf({ patternProperties: { '^(a+)+$': false } }, { [text]: 1 })).toEqual([]);
  });

  it('is checked for duplicates in one pass', async () => {
    const a = Array.from({ length: 100_000 }, (_, id) => ({ id }));

    expect(await errorsOf(field({ uniqueItems: true }), { a })).toEqual([]);
  });

  it('passes a wide schema, however long the list', async () => {
    const oneOf = Array.from({ length: 100 }, (_, choice) => ({ const: choice }));

    expect(await errorsOf(field({ items: { oneOf } }), { a: Array(2000).fill(99) })).toEqual([]);
  });

  it('is refused when references multiply the work', async () => {
    const twice = { allOf: [{ items: { $ref: '#/$defs/twice' } }, { items: { $ref: '#/$defs/twice' } }] };
    const schema = { $defs: { twice }, ...field({ $ref: '#/$defs/twice' }) };

    expect(await errorsOf(schema, { a: nested(5, 1) })).toEqual([]);
    expect(await errorsOf(schema, { a: nested(100, 1) })).toEqual(tooMuch);
  });

  it('is refused when errors pile up', async () => {
    const schema = { type: 'object', ...field({ contains: { $ref: '#' } }) };

    expect(await errorsOf(schema, { a: Array(50_000).fill(1) })).toEqual(tooMuch);
  });

  it('is refused when nested too deeply, or when a reference loops', async () => {
    expect(await errorsOf({}, { a: nested(200, 1) })).toEqual([expect.stringContaining('nested')]);
    expect(await errorsOf({ allOf: [{ $ref: '#' }] }, {})).toHaveLength(1);
  });
});

describe('a schema', () => {
  it.each([
    [{ $ref: 'https://schemas.example/a.json' }, "can't resolve reference"],
    [{ $schema: 'https://schemas.example/draft' }, '$schema must be one of'],
    [JSON.parse('{"properties":{"__proto__":false}}'), '__proto__'],
    [{ $async: true }, '$async'],
    [{ requierd: ['a'] }, 'unknown keyword'],
    [{ type: 'text' }, 'schema/type'],
    [{ pattern: '^(?!x)' }, 'Lookaround'],
  ])('such as %j fails review and does not load', async (schema, cause) => {
    expect(reviewOf(schema)).toEqual([
      { severity: 'error', key: 'arg_schemas', message: expect.stringContaining(cause) },
    ]);
    await expect(errorsOf(schema, {})).rejects.toThrow(cause);
  });

  it('draws a warning for a format, which is not checked', () => {
    expect(reviewOf(field({ type: 'string', format: 'email' }))).toMatchObject([{ severity: 'warning' }]);
    expect(reviewOf(field({ type: 'string' }))).toEqual([]);
  });
});
