import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect, createServer as createNetServer, type AddressInfo, type Server } from 'node:net';
import { text } from 'node:stream/consumers';
import type { TlsOptions } from 'node:tls';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import type { JsonObject } from '../../src/util/json.ts';
import type { HookRequest } from '../../src/cpex/plugin-wire.ts';

interface Message {
  id?: number;
  method: string;
  params: { name: string; arguments: HookRequest };
}

/** A test may change it while the server runs. */
export interface Script {
  port?: number;
  tls?: TlsOptions;
  hasSessions?: boolean;
  /** Default: invoke_hook. */
  tools?: string[];
  entry?: JsonObject;
  /** It reads requests and answers none. */
  isHung?: boolean;
  /** The result of a hook's tool. Default: the payload, as metadata. */
  onHook?: (request: HookRequest, response?: ServerResponse) => object | Promise<object>;
}

export const textResult = (...blocks: unknown[]) => ({
  content: blocks.map((block) => ({
    type: 'text',
    text: typeof block === 'string' ? block : JSON.stringify(block),
  })),
});

export async function listenOnLoopback(server: Server, port = 0): Promise<number> {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

/** An MCP plugin server for faults, and for the forms that CPEX does not serve: /mcp, /sse and WebSocket. */
export async function startScripted(script: Script = {}) {
  const hooks: { tool: string; input: HookRequest }[] = [];
  const requests: IncomingMessage[] = [];
  const sessions = new Map<string, ServerResponse | undefined>();

  async function callTool({ name, arguments: input }: Message['params'], response?: ServerResponse) {
    if (name === 'get_plugin_config')
      return textResult(script.entry ?? { name: 'Guard', hooks: ['tool_pre_invoke'] });
    hooks.push({ tool: name, input });
    return script.onHook?.(input, response) ?? textResult({ result: { metadata: input.payload } });
  }

  async function answer({ id, method, params }: Message, response?: ServerResponse) {
    const reply = (outcome: object) => JSON.stringify({ jsonrpc: '2.0', id, ...outcome });
    if (script.isHung) await new Promise(() => {});
    if (id === undefined) return undefined;
    if (method === 'initialize')
      return reply({ result: { protocolVersion: '2025-06-18', capabilities: {} } });
    if (method === 'tools/call') return reply({ result: await callTool(params, response) });
    if (method !== 'tools/list') return reply({ error: { code: -32601, message: 'Unknown.' } });
    return reply({ result: { tools: (script.tools ?? ['invoke_hook']).map((name) => ({ name })) } });
  }

  async function serveSse(request: IncomingMessage, response: ServerResponse) {
    if (request.method === 'GET') {
      const path = `/sse/${randomUUID()}`;
      sessions.set(path, response.writeHead(200, { 'content-type': 'text/event-stream' }));
      return response.write(`event: endpoint\ndata: ${path}\n\n`);
    }
    const message = JSON.parse(await text(request)) as Message;
    response.writeHead(202).end();
    const reply = await answer(message);
    return reply && sessions.get(request.url ?? '')?.write(`data: ${reply}\n\n`);
  }

  async function serveMcp(request: IncomingMessage, response: ServerResponse) {
    const session = String(request.headers['mcp-session-id']);
    if (request.method === 'DELETE') return response.end(String(sessions.delete(session)));
    const message = JSON.parse(await text(request)) as Message;
    if (script.hasSessions && message.method === 'initialize') {
      const opened = randomUUID();
      sessions.set(opened, undefined);
      response.setHeader('mcp-session-id', opened);
    } else if (script.hasSessions && !sessions.has(session)) return response.writeHead(404).end();

    const reply = await answer(message, response);
    if (response.headersSent) return undefined;
    return response.writeHead(reply ? 200 : 202, { 'content-type': 'application/json' }).end(reply);
  }

  const server = script.tls ? createTlsServer(script.tls) : createServer();
  server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    requests.push(request);
    (request.url?.startsWith('/sse') ? serveSse : serveMcp)(request, response).catch(() =>
      response.destroy(),
    );
  });
  const webSockets = new WebSocketServer({ server }).on('connection', (socket, request) => {
    requests.push(request);
    socket.on('message', async (data: Buffer) => {
      const reply = await answer(JSON.parse(data.toString()) as Message);
      if (reply) socket.send(reply);
    });
  });

  const port = await listenOnLoopback(server, script.port);
  async function stop() {
    const closed = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    for (const socket of webSockets.clients) socket.terminate();
    await closed;
  }
  onTestFinished(stop);
  return {
    port,
    url: `${script.tls ? 'https' : 'http'}://127.0.0.1:${port}/mcp`,
    hooks,
    requests,
    sessions,
    stop,
  };
}

/** Like a Service: each new connection goes to the next of `ports`, which the test may change. */
export async function startService(ports: number[]): Promise<number> {
  let turn = 0;
  const server = createNetServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    const port = ports[turn++ % ports.length] ?? 0;
    const pod = connect({ host: '127.0.0.1', port, noDelay: true, allowHalfOpen: true });
    client.on('error', () => pod.destroy()).pipe(pod);
    pod.on('error', () => client.end()).pipe(client);
  });
  onTestFinished(() => void server.close());
  return listenOnLoopback(server);
}
