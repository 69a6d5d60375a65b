import { describe, expect, it, onTestFinished } from 'vitest';
import { startAgent } from '../../a2a/agent.ts';
import { connect, gatewayFor } from '../../a2a/support.ts';
import { oneTool, startRestGateway } from '../../rest/support.ts';
import { connectClient } from '../../support/mcp/clients.ts';
import { manifests } from '../../support/mcp/manifests.ts';
import type { Wire } from '../../support/mcp/script.ts';
import { actions, aModule, startSharedModules } from '../../support/modules.ts';
import { freePort } from '../../support/ports.ts';
import { block, startPlugin } from './servers.ts';

const blocking = async (hook: string) => (await startPlugin({ [hook]: () => block('NO') })).resource;
/** It concerns tools/call alone, so these routes must answer as they do without it. */
const pipeline = { blockAs: 'toolError' };

describe('a refusal on the REST passthrough', () => {
  it.each([
    ['http_pre_request', false],
    ['http_auth_check_permission', false],
    ['tool_pre_invoke', false],
    ['tool_post_invoke', true],
    ['http_post_request', true],
  ])('by %s has tool_ran: %s', async (hook, tool_ran) => {
    const { call, seen } = await oneTool({}, { spec: { pipeline }, others: [await blocking(hook)] });

    const { status, json } = await call();

    expect({ status, json }).toMatchObject({ status: 403, json: { tool_ran } });
    expect(json.detail.includes('The tool ran, and its result was withheld')).toBe(tool_ran);
    expect(seen).toHaveLength(tool_ran ? 1 : 0);
  });

  it('says that the tool did not run if its arguments did not fit', async () => {
    const inputSchema = { type: 'object', required: ['id'] };
    const { call } = await oneTool({ inputSchema }, { others: [await blocking('tool_post_invoke')] });

    expect((await call()).json).toMatchObject({ plugin_error_code: 'NO', tool_ran: false });
  });

  it('says that the tool did not run if its API took no connection', async () => {
    const restTools = [{ name: 'tool', url: `http://127.0.0.1:${await freePort()}/` }];
    const { post } = await startRestGateway(manifests({ restTools }, await blocking('tool_post_invoke')));

    expect((await post('tool')).json).toMatchObject({ plugin_error_code: 'NO', tool_ran: false });
  });

  it('says that the tool ran if its API hung up after the request', async () => {
    const others = [await blocking('tool_post_invoke')];
    const { call } = await oneTool({}, { others, answer: (response) => response.destroy() });

    expect((await call()).json).toMatchObject({
      tool_ran: true,
      detail: expect.stringContaining('perhaps not to its end'),
    });
  });
});

describe('a refusal of a call to an agent', () => {
  it.each([
    ['agent_pre_invoke', false],
    ['agent_post_invoke', true],
  ])('by %s has tool_ran: %s, in a stream too', async (hook, tool_ran) => {
    const { url } = await startAgent();
    const ann = await connect(await gatewayFor({ url }, [await blocking(hook)]));

    await expect(ann.send('Hello')).rejects.toMatchObject({ data: { tool_ran } });
    await expect(ann.stream('Hello').next()).rejects.toThrow(
      tool_ran ? 'The agent ran' : /Not here(?!\. The)/,
    );
  });

  it.each([
    ['agent_pre_invoke', false],
    ['agent_post_invoke', true],
  ])('for an unusable edit by %s has tool_ran: %s', async (hook, tool_ran) => {
    const edit = (payload: Wire) => ({ modified_payload: { ...payload, messages: [] } });
    const { url } = await startAgent();
    const ann = await connect(await gatewayFor({ url }, [(await startPlugin({ [hook]: edit })).resource]));

    await expect(ann.send('Hello')).rejects.toMatchObject({ envelopeCode: -31_002, data: { tool_ran } });
  });
});

it("a refusal of a module's action says whether the module was given the call", async () => {
  const code = actions("{ work: () => ({ status: 'error', code: 'rate_limit_exceeded' }) }");
  const manifest = {
    actions: [{ name: 'work', tool: true }],
    resources: { rateLimit: { calls: 1, periodSeconds: 3600 } },
  };
  const objects = [...aModule('shop', code, manifest), await blocking('tool_post_invoke')];
  const gateway = await startSharedModules({ objects, gateway: { pipeline } });
  onTestFinished(() => gateway.close());
  const { call } = await connectClient('modern', `${gateway.url}/mcp`, { token: 'acme-key' });

  expect(await gateway.post('acme', 'shop/work')).toMatchObject({ status: 403, body: { tool_ran: true } });
  expect(await gateway.post('acme', 'shop/work')).toMatchObject({ status: 403, body: { tool_ran: false } });
  expect((await call('shop_work'))._meta['hookgate.dev/refusal']).toMatchObject({ tool_ran: false });
});
