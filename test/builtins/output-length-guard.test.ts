import { describe, expect, it } from 'vitest';
import { outputLengthGuard } from '../../src/plugins/builtins/output-length-guard/index.ts';
import { startBuiltin } from '../support/builtins.ts';

const LONG = 'hello brave new world';
const text = (value: string) => ({ type: 'text', text: value });

async function guard(config: object, result: unknown) {
  const plugin = await startBuiltin(outputLengthGuard, config);
  const outcome = await plugin.call('tool_post_invoke', { name: 't', result });
  return {
    ...outcome,
    result: (outcome.modifiedPayload as { result: unknown } | undefined)?.result ?? result,
  };
}

function nested(depth: number): unknown {
  let value: unknown = 'end';
  for (let level = 0; level < depth; level++) value = [value];
  return value;
}

describe('output_length_guard', () => {
  it.each([
    [{ max_chars: 10 }, LONG, 'hello bra…'],
    [{ max_chars: 3 }, '😀😀😀😀', '😀😀…'],
    [{ max_chars: 3 }, '😀😀😀', '😀😀😀'],
    [{ max_chars: 2, ellipsis: '...' }, LONG, 'he'],
    [{ max_chars: 14, word_boundary: true }, LONG, 'hello brave …'],
    [{ max_chars: 14, word_boundary: true }, 'hello brav enew world', 'hello brav en…'],
    [{ max_chars: 3 }, '-12345.678e9', '-12345.678e9'],
    [{ max_chars: 0 }, LONG, LONG],
    [{ limit_mode: ' Token', max_tokens: 2 }, LONG, 'hello br…'],
    [{ limit_mode: 'token', max_tokens: 2 }, 'a'.repeat(11), 'a'.repeat(11)],
  ])('with %j turns %j into %j', async (config, input, output) => {
    expect((await guard(config, input)).result).toBe(output);
  });

  it('cuts text, resources and structured content, and keeps the rest', async () => {
    const image = { type: 'image', mimeType: 'image/png', data: btoa(LONG) };
    const resultWith = (value: string) => ({
      content: [
        text(value),
        image,
        { type: 'resource', resource: { uri: 'file:///a/long/name', text: value } },
        { type: 'resource', resource: { mimeType: 'text/plain', blob: btoa(value) } },
      ],
      structuredContent: JSON.parse(`{"__proto__": ["${value}", 1]}`),
    });

    const { result, metadata } = await guard({ max_chars: 6, ellipsis: '~' }, resultWith(LONG));

    expect(JSON.stringify(result)).toBe(JSON.stringify(resultWith('hello~')));
    expect(metadata).toMatchObject({
      mcp_result_processed: true,
      items_modified: true,
      structured_content_processed: true,
      output_length_guard: { truncated_count: 4, blocked: false },
    });
  });

  it.each([
    [{ max_chars: 10 }, { a: [LONG] }, 'OUTPUT_LENGTH_VIOLATION', { length: 21, location: 'a[0]' }],
    [{ min_chars: 3 }, { a: 'x' }, 'OUTPUT_LENGTH_VIOLATION', { min_chars: 3 }],
    [{ limit_mode: 'token', max_tokens: 2 }, { a: LONG }, 'OUTPUT_TOKEN_VIOLATION', { token_count: 5 }],
    [{ max_structure_size: 2 }, { a: [1, 2, 3] }, 'STRUCTURE_SIZE_VIOLATION', { size: 3, max_size: 2 }],
    [{ max_recursion_depth: 10 }, { a: nested(11) }, 'STRUCTURE_DEPTH_VIOLATION', { depth: 11 }],
    [
      { max_text_length: 1000 },
      { ['k'.repeat(1001)]: 1 },
      'OUTPUT_LENGTH_VIOLATION',
      { max_text_length: 1000 },
    ],
  ])('blocks under %j', async (config, structuredContent, code, details) => {
    const { violation } = await guard({ ...config, strategy: 'block' }, { content: [], structuredContent });

    expect(violation).toMatchObject({ code, details, httpStatusCode: 422, mcpErrorCode: -32_000 });
  });

  it('cuts what is too large, too deep or too long in all', async () => {
    const many = { content: [text('a'.repeat(998)), text('bbbb'), text('cccc')] };

    expect((await guard({ max_structure_size: 2 }, { a: [1, 2, 3], b: 1, c: 1 })).result).toEqual({
      a: [1, 2],
      b: 1,
    });
    expect(JSON.stringify((await guard({ max_recursion_depth: 1000 }, nested(100_000))).result)).toHaveLength(
      2004,
    );
    expect((await guard({ max_text_length: 1000 }, many)).result).toEqual({
      content: [text('a'.repeat(998)), text('b…'), text('')],
    });
  });

  it('limits resources, and binary blobs by their bytes', async () => {
    const plugin = await startBuiltin(outputLengthGuard, {
      max_chars: 10,
      max_text_length: 1000,
      strategy: 'block',
    });
    const blocks = async (content: object) =>
      (await plugin.call('resource_post_fetch', { uri: 'file:///a', content })).continueProcessing === false;
    const pdf = (bytes: number) => ({
      mimeType: 'application/pdf',
      blob: Buffer.alloc(bytes).toString('base64'),
    });

    expect([await blocks({ text: LONG }), await blocks(pdf(1001)), await blocks(pdf(1000))]).toEqual([
      true,
      true,
      false,
    ]);
  });

  it('asks no minimum of a progress note', async () => {
    const note = { resultType: 'partial', content: [text('5%')] };

    expect((await guard({ min_chars: 10, strategy: 'block' }, note)).violation).toBeUndefined();
  });

  it('refuses a minimum above its maximum, and warns of limits that do nothing', () => {
    const unused = outputLengthGuard.config.parse({ max_tokens: 5, min_chars: 1, max_chars: 9 });
    const remarks = outputLengthGuard.review?.(unused, { processes: 1, hasRedis: false, trusted: true });

    expect(outputLengthGuard.config.safeParse({ min_chars: 5, max_chars: 4 }).success).toBe(false);
    expect(remarks?.map(({ key }) => key)).toEqual(['max_tokens', 'min_chars']);
  });
});
