import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { ERAS } from '../support/mcp/clients.ts';
import { fromSecret, secret } from '../support/mcp/manifests.ts';
import { oneTool, reply, type Answer } from './support.ts';

const NO_CONTENT = 'Request completed successfully (No Content)';
const PNG = Buffer.from('89504e470d0a1a0a00', 'hex');
const USER_SCHEMA = { type: 'object', properties: { id: { type: 'integer' } }, required: ['id'] };

const said = (text: string) => [{ type: 'text', text }];
const indented = (value: unknown) => JSON.stringify(value, undefined, 2);

async function resultOf(answer: Answer, fields = {}, env = {}) {
  const { mcp } = await oneTool(fields, { answer, env });
  return (await mcp()).call('tool');
}

describe('the result of a REST tool', () => {
  it.each([
    ['JSON', reply(201, { a: [1] }), indented({ a: [1] })],
    ['JSON under a 207', reply(207, [1]), indented([1])],
    ['a long number', reply(200, '{"id":9007199254740993}'), '{\n  "id": 9007199254740993\n}'],
    ['a repeated key', reply(200, '\ufeff{"a":1,"a":"\\u0032"}'), indented({ a: '2' })],
    ['JSON that only looks like a result', reply(200, { content: ['x'] }), indented({ content: ['x'] })],
    ['text', reply(200, 'hello'), indented({ response_text: 'hello' })],
    [
      'text under a binary label',
      reply(200, 'hi', { 'content-type': 'image/png' }),
      indented({ response_text: 'hi' }),
    ],
    [
      'Latin-1',
      reply(200, Buffer.from('café', 'latin1'), { 'content-type': 'text/plain; charset=iso-8859-1' }),
      indented({ response_text: 'café' }),
    ],
    ['an empty 200', reply(200), NO_CONTENT],
    ['a 204', reply(204), NO_CONTENT],
    ['an MCP result', reply(200, { content: said('ready') }), 'ready'],
  ])('gives %s as text', async (_name, answer, text) => {
    const result = await resultOf(answer);

    expect(result.content).toEqual(said(text));
    expect([result.isError, result.structuredContent]).toEqual([undefined, undefined]);
  });

  it('cuts long text between words, and says so', async () => {
    const env = { REST_RESPONSE_TEXT_MAX_LENGTH: '20' };

    const result = await resultOf(reply(200, 'please write to jo@example.com'), {}, env);

    expect(result.content).toEqual(said(indented({ response_text: 'please write to', truncated: true })));
  });

  it('gives an image as an image', async () => {
    const result = await resultOf(reply(200, PNG, { 'content-type': 'image/png' }));

    expect(result.content).toEqual([{ type: 'image', mimeType: 'image/png', data: PNG.toString('base64') }]);
  });

  it.each([
    [404, { error: 'No such user' }, {}, 'No such user'],
    [422, { error: { field: 'id' } }, {}, '{"field":"id"}'],
    [500, 'Oops', {}, 'HTTP 500: Oops'],
    [503, { other: 1 }, {}, 'HTTP 503'],
    [200, PNG, {}, 'The reply is binary, and neither an image nor audio.'],
    [
      200,
      gzipSync('{}'),
      { 'content-encoding': 'gzip' },
      'The reply is compressed, although the request asked for none.',
    ],
  ])('reports a failure with status %i, after one attempt (%#)', async (status, body, headers, text) => {
    const { mcp, seen } = await oneTool({ method: 'POST' }, { answer: reply(status, body, headers) });

    const result = await (await mcp()).call('tool');

    expect(result).toMatchObject({
      isError: true,
      content: said(text),
      structuredContent: { status_code: status },
    });
    expect(seen).toHaveLength(1);
  });

  it('keeps a credential out of an error that repeats it', async () => {
    const { call, logs } = await oneTool(
      { bearerTokenFrom: fromSecret('api', 'token') },
      {
        answer: (response, { headers }) => response.writeHead(401).end(`Not valid: ${headers.authorization}`),
        others: [secret('api', { token: 'marked-token' })],
      },
    );

    expect((await call()).json.detail).toBe('HTTP 401: Not valid: Bearer <secret>');
    expect(JSON.stringify(logs)).not.toContain('marked-token');
  });

  it.each<[string, Answer]>([
    ['never starts', () => undefined],
    ['never ends', (response) => response.write('{')],
  ])('times out on a reply that %s', async (_name, answer) => {
    const { call, mcp, metrics } = await oneTool({ timeoutMs: 50 }, { answer });
    const text = 'Tool invocation timed out after 0.05s';

    expect(await call()).toMatchObject({ status: 504, json: { detail: text } });
    expect(await (await mcp()).call('tool')).toMatchObject({ isError: true, content: said(text) });
    expect(await metrics()).toMatch(/upstream="rest:tool",outcome="timeout"\} 2/);
  });

  describe.each(ERAS)('for a %s client', (era) => {
    it('is listed with all that describes it', async () => {
      const hints = {
        readOnlyHint: true,
        destructiveHint: false,
        idempotentHint: true,
        openWorldHint: false,
      };
      const described = {
        title: 'User',
        annotations: { title: 'Find a user', ...hints },
        outputSchema: USER_SCHEMA,
      };
      const { mcp } = await oneTool({
        ...described,
        path: '/{id}',
        queryMapping: { term: 'q' },
        description: 'Finds a user.',
        deprecated: true,
        tags: ['crm'],
      });

      expect((await (await mcp(era)).client.listTools()).tools).toEqual([
        {
          ...described,
          name: 'tool',
          description: 'Deprecated. Finds a user.',
          inputSchema: { type: 'object', properties: { id: {}, term: {} }, required: ['id'] },
          _meta: { 'hookgate.dev/tags': ['crm'] },
        },
      ]);
    });

    it('is held to the output schema, and its errors still reach the caller', async () => {
      const answers = [reply(200, { id: 7 }), reply(200, { id: 'secret' }), reply(204), reply(404)];
      const answer: Answer = (...exchange) => answers.shift()?.(...exchange);
      const { mcp } = await oneTool({ outputSchema: USER_SCHEMA }, { answer });
      const { call, toolNames } = await mcp(era);
      await toolNames();

      expect((await call('tool')).structuredContent).toEqual({ id: 7 });
      const mismatch = await call('tool');
      expect(mismatch.isError).toBe(true);
      expect(JSON.parse(mismatch.content[0].text)).toEqual({
        code: 'type',
        expected: 'integer',
        received: 'string',
        path: ['id'],
        message: 'must be integer',
      });
      expect(await call('tool')).toMatchObject({
        isError: true,
        content: [{ text: expect.stringContaining('no JSON') }],
      });
      expect(await call('tool')).toMatchObject({ isError: true, content: said('HTTP 404') });
    });
  });
});
