import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { CallToolRequestSchema, ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { Placement } from '../../src/api/fields/hooks.ts';
import { anEntry, load, verdict } from './support.ts';

const BLOCK = { continue_processing: false, violation: { code: 'REMOTE', reason: 'No', description: 'No' } };

/** A plugin server that blocks every call. It answers when `gate` resolves, and with 503 if that is false. */
async function aServer(entry: object) {
  const control = { gate: Promise.resolve(true) };
  const http = createServer(async (request, response) => {
    if (!(await control.gate)) return void response.writeHead(503).end();
    const server = new Server({ name: 'plugins', version: '1' }, { capabilities: { tools: {} } });
    server.setRequestHandler(ListToolsRequestSchema, () => ({
      tools: ['get_plugin_config', 'invoke_hook'].map((name) => ({ name, inputSchema: { type: 'object' } })),
    }));
    server.setRequestHandler(CallToolRequestSchema, ({ params }) => {
      const answer =
        params.name === 'invoke_hook' ? { result: BLOCK } : { name: 'guard', kind: 'x.Guard', ...entry };
      return { content: [{ type: 'text', text: JSON.stringify(answer) }] };
    });
    const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
    await server.connect(transport);
    await transport.handleRequest(request, response);
  });
  await once(http.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => http.close().closeAllConnections());

  const url = `http://127.0.0.1:${(http.address() as AddressInfo).port}/mcp`;
  const external = { pluginName: 'guard', mcp: { url } };
  const plugin = (placement: Placement = {}, presentsGatewayIdentity = false) =>
    anEntry('guard', { type: 'external', external, presentsGatewayIdentity }, { placement });
  return Object.assign(control, { plugin });
}

describe('an external plugin', () => {
  it("takes from its server's entry what the resource left unset", async () => {
    const server = await aServer({
      hooks: ['tool_pre_invoke'],
      mode: 'concurrent',
      conditions: [{ tenant_ids: ['acme'] }],
    });

    const inherited = await load({ plugins: [server.plugin()] });
    const written = await load({ plugins: [server.plugin({ mode: 'sequential', conditions: [] })] });

    expect([await verdict(inherited, 'acme'), await verdict(inherited)]).toEqual(['REMOTE', 'allowed']);
    expect(inherited.status().plugins).toMatchObject([
      {
        state: 'ok',
        hooks: ['tool_pre_invoke'],
        mode: 'concurrent',
        warnings: [expect.stringContaining('narrow')],
      },
    ]);
    expect(await verdict(written)).toBe('REMOTE');
    expect(written.status().plugins).toMatchObject([{ mode: 'sequential', warnings: [] }]);
  });

  it('is reported where its server is weaker than the resource', async () => {
    const server = await aServer({ hooks: ['tool_pre_invoke'], mode: 'permissive', on_error: 'ignore' });

    const set = await load({ plugins: [server.plugin({ mode: 'sequential', onError: 'fail' })] });

    expect(set.status().plugins[0]?.warnings).toEqual([
      expect.stringContaining('transform mode'),
      expect.stringContaining('on_error: ignore'),
    ]);
  });

  it('is missing, if required, when its server has it disabled', async () => {
    const server = await aServer({ hooks: ['tool_pre_invoke'], mode: 'disabled' });

    const set = await load({ plugins: [server.plugin()], requiredPlugins: ['guard'] });

    expect(set.missingRequiredPlugins).toEqual(['guard']);
  });

  it('cannot take the identity hook unasked', async () => {
    const server = await aServer({ hooks: ['tool_pre_invoke', 'http_auth_resolve_user'] });

    const set = await load({ plugins: [server.plugin()] });

    expect(set.chain.uses('http_auth_resolve_user')).toBe(false);
    expect(set.status().plugins[0]?.warnings).toEqual([expect.stringContaining('http_auth_resolve_user')]);
  });

  it('lets onError decide every call until its hooks are known', async () => {
    const server = await aServer({ hooks: ['prompt_pre_fetch'] });
    server.gate = Promise.resolve(false);

    const strict = await load({ plugins: [server.plugin()] });
    const lax = await load({ plugins: [server.plugin({ onError: 'ignore' })] }, strict);
    const narrow = await load({ plugins: [server.plugin({ hooks: ['prompt_pre_fetch'] })] }, strict);

    expect([await verdict(strict), await verdict(lax), await verdict(narrow)]).toEqual([
      'PLUGIN_UNAVAILABLE',
      'allowed',
      'allowed',
    ]);
    expect(strict.status().plugins[0]).not.toHaveProperty('hooks');
    server.gate = Promise.resolve(true);
    await expect.poll(() => verdict(strict)).toBe('allowed');
    expect(strict.status().plugins).toMatchObject([{ state: 'ok', hooks: ['prompt_pre_fetch'] }]);
  });

  it('holds up no reload while its server is slow, and fails no call for it', async () => {
    const server = await aServer({ hooks: ['tool_pre_invoke'] });
    const { promise, resolve } = Promise.withResolvers<boolean>();
    server.gate = promise;

    const set = await load({ plugins: [server.plugin()] }, await load({}));
    expect(set.status().plugins).toMatchObject([{ state: 'connecting' }]);
    const waiting = [verdict(set), verdict(set)];
    resolve(true);

    expect(await Promise.all(waiting)).toEqual(['REMOTE', 'REMOTE']);
  });

  it("is not called without the gateway's certificate when it needs that", async () => {
    const server = await aServer({ hooks: ['tool_pre_invoke'] });

    const set = await load({ plugins: [server.plugin({}, true)] });

    expect(await verdict(set)).toBe('PLUGIN_UNAVAILABLE');
    expect(set.status().failures).toMatchObject([{ message: expect.stringContaining('client certificate') }]);
  });
});
