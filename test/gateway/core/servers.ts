import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { toNodeHandler } from '@modelcontextprotocol/node';
import { createMcpHandler, McpServer, ResourceTemplate } from '@modelcontextprotocol/server';
import { onTestFinished } from 'vitest';
import { z } from 'zod';
import { plugin } from './manifests.ts';

/** Serves on loopback until the running test ends, and gives the origin. */
export async function serve(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function serveMcp(register: (server: McpServer) => void, seen: IncomingHttpHeaders[] = []) {
  const handler = toNodeHandler(
    createMcpHandler(() => {
      const server = new McpServer({ name: 'fixture', version: '1.0.0' });
      register(server);
      return server;
    }),
  );
  const origin = await serve((request, response) => {
    seen.push(request.headers);
    void handler(request, response);
  });
  return `${origin}/mcp`;
}

const textResult = (text: string) => ({ content: [{ type: 'text' as const, text }] });

/** An upstream named `up`. Its tool `wait` answers once `release` is called. */
export async function startUpstream() {
  const headers: IncomingHttpHeaders[] = [];
  const calls: string[] = [];
  const gate = Promise.withResolvers<void>();
  const inputSchema = z.object({ text: z.string().optional() });

  const url = await serveMcp((server) => {
    for (const name of ['read', 'write', 'wait']) {
      server.registerTool(name, { inputSchema }, async ({ text = name }) => {
        calls.push(name);
        if (name === 'wait') await gate.promise;
        return textResult(text);
      });
    }
    for (const name of ['greet', 'plan']) {
      server.registerPrompt(name, {}, () => ({
        messages: [{ role: 'user', content: { type: 'text', text: name } }],
      }));
    }
    const read = (uri: URL) => ({ contents: [{ uri: uri.href, text: uri.pathname }] });
    for (const path of ['public/a', 'secret/b']) server.registerResource(path, `file:///${path}`, {}, read);
    server.registerResource('any', new ResourceTemplate('file:///{+path}', { list: undefined }), {}, read);
  }, headers);

  return { upstreams: [{ name: 'up', url }], headers, calls, release: () => gate.resolve() };
}

/** Each returns a result in CPEX's wire form, or nothing to allow. */
type Hooks = Record<string, (payload: never) => object | undefined | void>;

/** A plugin server, and the Plugin named `guard` that puts it in the chain. */
export async function startPlugin(hooks: Hooks, spec: object = {}) {
  const seen: { hook_type: string; payload: Record<string, unknown>; context: object }[] = [];
  const traces: { meta: unknown; header: unknown }[] = [];
  const headers: IncomingHttpHeaders[] = [];
  const entry = { name: 'guard', kind: 'fixture', hooks: Object.keys(hooks) };
  const json = (value: object) => textResult(JSON.stringify(value));
  const inputSchema = z.object({
    hook_type: z.string(),
    payload: z.looseObject({}),
    context: z.looseObject({}),
  });

  const url = await serveMcp((server) => {
    server.registerTool('get_plugin_config', {}, () => json(entry));
    server.registerTool('invoke_hook', { inputSchema }, (invocation, { mcpReq }) => {
      seen.push(invocation);
      traces.push({ meta: mcpReq._meta?.traceparent, header: headers.at(-1)?.traceparent });
      try {
        return json({
          plugin_name: 'guard',
          result: hooks[invocation.hook_type]?.(invocation.payload as never) ?? {},
        });
      } catch {
        return json({ plugin_name: 'guard', error: { message: 'It broke.', plugin_name: 'guard' } });
      }
    });
  }, headers);
  return {
    resource: plugin('guard', { external: { mcp: { url } }, hooks: entry.hooks, ...spec }),
    seen,
    traces,
  };
}

export function block(code: string, reason = 'Not here') {
  return { continue_processing: false, violation: { code, reason, description: reason } };
}

export function crash(): never {
  throw new Error('It broke.');
}

/** Takes OTLP over HTTP. `spans` reads those that were sent as JSON. */
export async function startCollector() {
  const requests: { path?: string; headers: IncomingHttpHeaders; body: Buffer }[] = [];
  const endpoint = await serve((request, response) => {
    void buffer(request).then((body) => {
      requests.push({ path: request.url, headers: request.headers, body });
      response.end();
    });
  });
  const spans = (): Record<string, string>[] =>
    requests.flatMap(({ body }) => JSON.parse(body.toString()).resourceSpans[0].scopeSpans[0].spans);
  return { endpoint, requests, spans };
}
