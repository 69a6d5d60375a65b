import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import { createServer as createTlsServer, type ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { startTestGateway } from '../support/gateway.ts';
import { connectClient, type Era } from '../support/mcp/clients.ts';
import { manifests } from '../support/mcp/manifests.ts';

interface Seen {
  method?: string;
  url?: string;
  headers: IncomingHttpHeaders;
  body: string;
}

export type Answer = (response: ServerResponse, request: Seen) => unknown;

export function reply(status: number, body: unknown = '', headers: Record<string, string> = {}): Answer {
  const isRaw = typeof body === 'string' || body instanceof Buffer;
  return (response) => response.writeHead(status, headers).end(isRaw ? body : JSON.stringify(body));
}

/** An API on loopback that keeps each request. */
export async function startApi(answer: Answer = reply(200, { ok: true }), tls?: ServerOptions) {
  const seen: Seen[] = [];
  const server = tls ? createTlsServer(tls) : createServer();
  server.on('request', async (request, response) => {
    const { method, url, headers } = request;
    const entry = { method, url, headers, body: await text(request) };
    seen.push(entry);
    answer(response, entry);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  return { url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`, port, seen };
}

export async function startRestGateway(yaml: string, env = {}) {
  const gateway = await startTestGateway(yaml, { env });

  async function post(name: string, args: object | string = {}, headers: Record<string, string> = {}) {
    const response = await fetch(`${gateway.url}/passthrough/${name}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: typeof args === 'string' ? args : JSON.stringify(args),
    });
    const body = await response.text();
    const isJson = response.headers.get('content-type') === 'application/json';
    return { status: response.status, headers: response.headers, body, json: isJson && JSON.parse(body) };
  }

  const mcp = (era: Era = 'modern', token?: string) => connectClient(era, `${gateway.url}/mcp`, { token });
  return { ...gateway, post, mcp };
}

interface Setup {
  answer?: Answer;
  /** The Gateway's other fields. */
  spec?: object;
  others?: object[];
  env?: Record<string, string>;
}

/** A gateway with one tool, named `tool`, whose `path` is on a new API. */
export async function oneTool(
  { path = '/', ...fields }: { path?: string; [field: string]: unknown },
  setup: Setup = {},
) {
  const api = await startApi(setup.answer);
  const restTools = [{ name: 'tool', url: api.url + path, ...fields }];
  const gateway = await startRestGateway(
    manifests({ restTools, ...setup.spec }, ...(setup.others ?? [])),
    setup.env,
  );
  const call = (args?: object | string, headers?: Record<string, string>) =>
    gateway.post('tool', args, headers);
  return { ...gateway, api, seen: api.seen, call };
}
