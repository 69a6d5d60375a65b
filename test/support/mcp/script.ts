import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

// oxlint-disable-next-line typescript/no-explicit-any -- fixtures and assertions read whatever was on the wire
export type Wire = any;

/** What a handler can do, in the same way in both eras. */
export interface Call {
  capabilities: Wire;
  signal: AbortSignal;
  sessionId?: string;
  /** Gives the answers under the keys of the questions. A modern server runs the handler again for each round. */
  ask: (questions: Record<string, { method: string; params?: Wire }>) => Promise<Wire>;
  progress: (progress: number, total?: number, message?: string) => Promise<void>;
  log: (data: unknown, level?: string) => Promise<void>;
  changed: (list: 'tools' | 'prompts' | 'resources') => Promise<void>;
}

export type Entry = Record<string, unknown> & { run: (args: Wire, call: Call) => Wire };

/** What a server offers. All but `run` is listed, and changes take effect at once. */
export interface Script {
  tools?: Record<string, Entry>;
  prompts?: Record<string, Entry>;
  resources?: Record<string, Entry>;
  /** `run` is given the URI. */
  templates?: Record<string, Entry>;
  instructions?: string;
}

export const CAPABILITIES = {
  tools: { listChanged: true },
  prompts: { listChanged: true },
  resources: { listChanged: true, subscribe: true },
  completions: {},
  logging: {},
};

export function says(words: string) {
  return { content: [{ type: 'text', text: words }] };
}

export function elicit(message: string, properties: Wire = { answer: { type: 'string' } }) {
  return {
    method: 'elicitation/create',
    params: { message, requestedSchema: { type: 'object', properties } },
  };
}

export function sample(prompt: string) {
  const messages = [{ role: 'user', content: { type: 'text', text: prompt } }];
  return { method: 'sampling/createMessage', params: { messages, maxTokens: 100 } };
}

export function failure(code: number, message: string, data?: unknown) {
  return Object.assign(new Error(message), { code, data });
}

function listed(entries: Record<string, Entry> | undefined, key: string, defaults = {}) {
  return Object.entries(entries ?? {}).map(([name, { run: _run, ...fields }]) => {
    return { name, [key]: name, description: 'A fixture.', ...defaults, ...fields };
  });
}

function named(entries: Record<string, Entry> | undefined, name: string) {
  const entry = entries?.[name];
  if (!entry) throw failure(-32602, `Unknown name: ${name}`);
  return entry;
}

/** The handlers of a script, by method. */
export function methodsOf(
  script: Script,
  notFoundCode: number,
): Record<string, (params: Wire, call: Call) => Wire> {
  return {
    'tools/list': () => ({ tools: listed(script.tools, 'name', { inputSchema: { type: 'object' } }) }),
    'prompts/list': () => ({ prompts: listed(script.prompts, 'name') }),
    'resources/list': () => ({ resources: listed(script.resources, 'uri') }),
    'resources/templates/list': () => ({ resourceTemplates: listed(script.templates, 'uriTemplate') }),
    'tools/call': (params, call) => named(script.tools, params.name).run(params.arguments ?? {}, call),
    'prompts/get': (params, call) => named(script.prompts, params.name).run(params.arguments ?? {}, call),
    'completion/complete': ({ ref, argument }) => ({
      completion: { values: [`${ref.name ?? ref.uri}:${argument.value}`, 'jo@example.com'] },
    }),
    'resources/read': async ({ uri }, call) => {
      const template = Object.entries(script.templates ?? {}).find(([each]) =>
        uri.startsWith(each.split('{')[0]),
      );
      const resource = script.resources?.[uri] ?? template?.[1];
      if (!resource) throw failure(notFoundCode, 'Resource not found', { uri });
      return { contents: [{ uri, ...(await resource.run(uri, call)) }] };
    },
  };
}

export interface Received {
  verb: string;
  headers: IncomingMessage['headers'];
  text: string;
  body: Wire;
}

export interface HttpOptions {
  port?: number;
  /** Default: loopback. */
  host?: string;
  /** Default: node:http's. */
  createServer?: typeof createServer;
}

/** A loopback server that notes every request. */
export async function serveHttp(
  handle: (request: IncomingMessage, response: ServerResponse, received: Received) => unknown,
  options: HttpOptions = {},
) {
  const received: Received[] = [];
  const server = (options.createServer ?? createServer)(async (request, response) => {
    const body = await text(request).catch(() => '');
    const noted = {
      verb: request.method ?? '',
      headers: request.headers,
      text: body,
      body: body ? JSON.parse(body) : undefined,
    };
    received.push(noted);
    await handle(request, response, noted);
  });
  const { host = '127.0.0.1' } = options;
  await once(server.listen(options.port ?? 0, host), 'listening');
  const { port } = server.address() as AddressInfo;

  return {
    port,
    url: `http://${host}:${port}/mcp`,
    received,
    requests: (method: string) => received.filter(({ body }) => body?.method === method),
    close: async () => {
      server.close();
      server.closeAllConnections();
    },
  };
}
