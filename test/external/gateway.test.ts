import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { replicaStatus } from '../../src/api/replica-status.ts';
import { startTestGateway } from '../support/gateway.ts';
import { freePort } from '../support/ports.ts';
import { listenOnLoopback } from './scripted-server.ts';

async function startUpstream() {
  const said: string[] = [];
  const server = createServer(async (request, response) => {
    const mcp = new McpServer({ name: 'chat', version: '1' });
    mcp.registerTool('say', { inputSchema: { text: z.string() } }, ({ text }) => {
      said.push(text);
      return { content: [{ type: 'text', text }] };
    });
    const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined });
    await mcp.connect(transport);
    await transport.handleRequest(request, response);
  });
  onTestFinished(() => server.close().closeAllConnections());
  return { said, port: await listenOnLoopback(server) };
}

function startModeration(port: number) {
  const env = { PLUGINS_SERVER_PORT: String(port), HOOKGATE_PLUGIN_CONFIG: '{"words":["Forbidden"]}' };
  const script = join(import.meta.dirname, '../../examples/moderation/server.ts');
  const child = spawn(process.execPath, [script], { env, stdio: 'ignore' });
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

it('guards a gateway with the example server, and lets nothing through while that is away', async () => {
  const upstream = await startUpstream();
  const port = await freePort();
  const gateway = await startTestGateway(`
apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth: { anonymous: true }
  upstreams: [{ name: chat, url: "http://127.0.0.1:${upstream.port}/mcp" }]
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: moderation }
spec:
  gatewayRef: { name: main }
  external: { mcp: { url: "http://127.0.0.1:${port}/mcp" } }
`);
  const status = async () => replicaStatus.parse(await (await fetch(`${gateway.opsUrl}/status`)).json());
  await expect.poll(status).toMatchObject({ ready: true, plugins: [{ state: 'unreachable' }] });

  const client = new Client({ name: 'test', version: '1' });
  await client.connect(new StreamableHTTPClientTransport(new URL(`${gateway.url}/mcp`)));
  onTestFinished(() => client.close());
  const say = (text: string) =>
    client
      .callTool({ name: 'chat_say', arguments: { text } })
      .then(JSON.stringify, (error: Error) => error.message);
  expect(await say('too early')).toContain('moderation');

  const moderation = startModeration(port);
  await expect
    .poll(status)
    .toMatchObject({ plugins: [{ state: 'ok', hooks: ['tool_pre_invoke'], mode: 'sequential' }] });
  expect(await say('hello')).toContain('hello');
  expect(await say('a FORBIDDEN word')).toContain('CONTENT_MODERATION');

  moderation.kill('SIGTERM');
  expect(await once(moderation, 'exit')).toEqual([0, null]);
  expect(await say('too late')).toContain('moderation');
  expect(upstream.said).toEqual(['hello']);
});
