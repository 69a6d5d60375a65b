// Numbers beyond a plugin's own hooks: in edits of any shape, actions, middleware and built-ins.
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PluginManager, testPlugin, type JsonObject, type PluginContext } from '../../src/index.ts';
import { parseJson } from '../../src/mcp/json.ts';
import { copyWithPlainNumbers, withOriginalDigits } from '../../src/pipeline/numbers.ts';
import { aConfigMap, aModule, startModules } from '../support/modules.ts';

const parse = (json: string) => parseJson(json, 'refuse') as JsonObject;
const ID = '123456789012345678';

function edited(json: string, edit: (seen: unknown[]) => unknown) {
  const original = parseJson(json, 'refuse') as unknown[];
  return JSON.stringify(withOriginalDigits(edit(copyWithPlainNumbers(original)), original));
}

describe('the digits of an edited payload', () => {
  it('all come back if nothing was changed', async () => {
    const scalar = fc.constantFrom('5', '5.0', '5e0', '0', '-0', '1e400', `${ID}1`, `${ID}2`, '"a"', 'null');
    const { json } = fc.letrec<{ json: string }>((tie) => ({
      json: fc.oneof(
        { maxDepth: 3 },
        scalar,
        fc.array(tie('json'), { maxLength: 4 }).map((items) => `[${items.join()}]`),
        fc.tuple(tie('json'), tie('json')).map(([a, b]) => `{"a":${a},"b":${b}}`),
      ),
    }));

    const property = fc.property(json, (text) => {
      expect(edited(`[${text}]`, (seen) => seen)).toBe(`[${text}]`);
    });

    await fc.assert(property, { seed: 16, numRuns: 2000 });
  });

  it('stay with their rows, whichever are kept and in whatever order', async () => {
    const indices = [0, 1, 2, 3, 4, 5];
    const row = (index: number) => `{"id":${ID}${index},"user":{"name":"n${index}"}}`;

    const property = fc.property(fc.shuffledSubarray(indices), (kept) => {
      const result = edited(`[${indices.map(row).join()}]`, (rows) => kept.map((index) => rows[index]));
      expect(result).toBe(`[${kept.map(row).join()}]`);
    });

    await fc.assert(property, { seed: 16, numRuns: 200 });
  });

  it("are never a neighbour's", () => {
    expect(edited(`[${ID}1,${ID}2]`, (ids) => ids.slice(1))).toBe(`[${Number(`${ID}2`)}]`);
  });

  it('are those that a runtime with long integers wrote', () => {
    const returned = withOriginalDigits(parse(`{"id":${ID}2,"n":5000.0}`), parse(`{"id":${ID}1,"n":5e3}`));
    expect(JSON.stringify(returned)).toBe(`{"id":${ID}2,"n":5e3}`);
  });
});

it('an action and its middleware see numbers', async () => {
  const action = `export default {
    handle: (_, payload) => ({ ...payload, action: payload.list.map((item) => typeof item).join() }),
  };`;
  const step = `export default () => (call, next) =>
    next({ ...call, payload: { ...call.payload, step: call.payload.list.map((item) => typeof item).join() } });`;
  const gateway = await startModules({
    gateway: { modules: { middleware: [{ name: 'types', configMapRef: { name: 'types' } }] } },
    objects: [
      aConfigMap('types', { 'main.ts': step }),
      ...aModule('trusted', action),
      ...aModule('sandboxed', action, { executionMode: 'sandboxed' }),
    ],
  });
  const list = `"list":[5000.0,5e3,5000.50,-0,1e400,${ID}1]`;
  const types = Array(6).fill('number').join();

  for (const name of ['trusted', 'sandboxed']) {
    const init = { method: 'POST', body: `{"payload":{${list}}}` };
    const { body } = await gateway.request('acme', `/plugin/ipc/${name}/echo`, init);
    expect(body.result).toMatchObject({ step: types, action: types });
    expect(body.result.list).toEqual([5000, 5000, 5000.5, 0, Number.MAX_VALUE, Number(`${ID}1`)]);
  }
});

it('a plugin sees numbers in the context that a program gives', async () => {
  const tool_pre_invoke = (_: unknown, { global, extensions }: PluginContext) => ({
    metadata: { types: [global.state.n, global.metadata.n, extensions?.custom?.n].map((n) => typeof n) },
  });
  await using plugin = await testPlugin({ name: 'types', create: () => ({ handlers: { tool_pre_invoke } }) });
  const raw = parse('{"n":5000.0}');

  const context = { state: raw, metadata: raw, extensions: { custom: raw } };
  const { metadata } = await plugin.invokeHook('tool_pre_invoke', { name: 't', args: {} }, context);

  expect(metadata.types).toEqual(['number', 'number', 'number']);
});

describe('a built-in judges a number by its value', () => {
  async function start(kind: string, config: object) {
    const manager = new PluginManager({ plugins: [{ name: kind, kind, config }] }, { env: {} });
    await manager.initialize();
    return manager;
  }
  const failure = (status: string) => ({
    name: 't',
    result: parse(`{"isError":true,"content":[],"structuredContent":{"status_code":${status}}}`),
  });

  it.each([
    [{ maximum: 1000 }, '1000.0', '5e3'],
    [{ maximum: 1000 }, '-1e400', '1e400'],
    [{ enum: [0] }, '-0', '1.0'],
    [{ uniqueItems: true }, `[${ID}1,${ID}2]`, '[5,5.0]'],
  ])('schema_guard with %j passes %s and blocks %s', async (schema, good, bad) => {
    const manager = await start('schema_guard', { arg_schemas: { t: { properties: { a: schema } } } });
    const passes = async (a: string) =>
      (await manager.invokeHook('tool_pre_invoke', { name: 't', args: { a: parse(a) } })).continueProcessing;

    expect([await passes(good), await passes(bad)]).toEqual([true, false]);
  });

  it('retry_with_backoff repeats a 503.0, and not a 404.0', async () => {
    const manager = await start('retry_with_backoff', {});
    const delay = async (status: string) =>
      (await manager.invokeHook('tool_post_invoke', failure(status))).retryDelayMs;

    expect(await delay('503.0')).toBeGreaterThan(0);
    expect(await delay('404.0')).toBe(0);
  });

  it.each([
    ['404.0', true],
    ['503.0', false],
  ])('circuit_breaker after many a %s lets calls through: %s', async (status, passes) => {
    const manager = await start('circuit_breaker', {});
    const ask = () => manager.invokeHook('tool_pre_invoke', { name: 't', args: {} });

    for (let count = 0; count < 20; count++)
      await manager.invokeHook('tool_post_invoke', failure(status), (await ask()).context);

    expect((await ask()).continueProcessing).toBe(passes);
  });

  it.each(['', '.0'])('sensitive_data masks a card number that ends in "%s"', async (ending) => {
    const manager = await start('sensitive_data', {});
    const card = '4532015112830366';
    const result = parse(`{"content":[],"structuredContent":{"card_number":${card}${ending}}}`);

    const { modifiedPayload } = await manager.invokeHook('tool_post_invoke', { name: 't', result });

    expect(JSON.stringify(modifiedPayload ?? result)).not.toContain(card);
  });
});
