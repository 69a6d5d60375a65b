import type { ServerResponse } from 'node:http';
import { onTestFinished } from 'vitest';
import { readEvents } from '../../src/mcp/sse.ts';
import { startScripted, textResult } from '../external/scripted-server.ts';
import { startTestGateway } from '../support/gateway.ts';
import { ERAS, type Era } from '../support/mcp/clients.ts';
import { startLegacyServer, type LegacyOptions } from '../support/mcp/legacy-server.ts';
import { fromSecret, GUARDRAILS, manifests, plugin, secret } from '../support/mcp/manifests.ts';
import { startModernServer } from '../support/mcp/modern-server.ts';
import { says, serveHttp, type Received, type Script, type Wire } from '../support/mcp/script.ts';

export const MAIL = 'jo@example.com';
export const AWS_KEY = `AKIA${'Q7RSTUVWXYZ23456'}`;

export const PAIRINGS = ERAS.flatMap((client) => ERAS.map((server) => ({ client, server })));

export const ECHO: Script = { tools: { echo: { run: ({ text = 'nothing' }) => says(text) } } };

export const TOKENS = { ann: 'the-key-of-ann-0123456789', bob: 'the-key-of-bob-0123456789' };
export const KEYS = secret('keys', TOKENS);
export const API_KEYS = Object.keys(TOKENS).map((user) => ({ user, ...fromSecret('keys', user) }));

export async function closedAfterTest<Server extends { close(): Promise<void> }>(starting: Promise<Server>) {
  const server = await starting;
  onTestFinished(() => server.close());
  return server;
}

export function startServer(era: Era, script: Script, options?: LegacyOptions) {
  return closedAfterTest((era === 'modern' ? startModernServer : startLegacyServer)(script, options));
}

/** A gateway in front of one upstream, `up`, whose names it keeps. */
export async function gatewayFor(upstream: object, ...others: object[]) {
  const gateway = await startTestGateway(
    manifests({ upstreams: [{ name: 'up', prefix: '', ...upstream }] }, ...others),
  );
  return { ...gateway, mcp: `${gateway.url}/mcp` };
}

/** A Plugin whose pre hook replaces the fields of a tool call that `edit` returns. */
export async function editingPlugin(edit: (payload: Wire) => object) {
  const { port } = await startScripted({
    onHook: ({ payload }) => textResult({ result: { modified_payload: { ...payload, ...edit(payload) } } }),
  });
  return plugin('editor', {
    external: { mcp: { url: `http://127.0.0.1:${port}/mcp` } },
    hooks: ['tool_pre_invoke'],
  });
}

/** The masking guardrail, only where a condition holds. */
export function maskingOnly(condition: object) {
  return plugin('pii', { ...GUARDRAILS[1].spec, conditions: [condition] });
}

export function sendJson(response: ServerResponse, message: object, status = 200) {
  response
    .writeHead(status, { 'content-type': 'application/json' })
    .end(JSON.stringify({ jsonrpc: '2.0', ...message }));
}

/** A modern server with no SDK in the way. Unless `answer` writes the response, it returns the result or undefined. */
export function startBareServer(
  answer: (request: Wire, response: ServerResponse, received: Received) => Wire,
  capabilities = {},
) {
  const usual: Wire = {
    'server/discover': { supportedVersions: ['2026-07-28'], capabilities: { tools: {}, ...capabilities } },
    'tools/list': { tools: [{ name: 'tool', inputSchema: { type: 'object' } }] },
  };
  return closedAfterTest(
    serveHttp(async (_request, response, received) => {
      const { id, method } = received.body;
      const result = (await answer(received.body, response, received)) ?? usual[method];
      if (response.headersSent) return;
      if (result) sendJson(response, { id, result });
      else sendJson(response, { id, error: { code: -32601, message: 'Method not found' } }, 404);
    }),
  );
}

export function post(url: string, body: unknown, headers: Record<string, string> = {}, signal?: AbortSignal) {
  return fetch(url, {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      accept: 'application/json, text/event-stream',
      ...headers,
    },
    body: typeof body === 'string' ? body : JSON.stringify(body),
    signal,
  });
}

export function rpc(method: string, params?: object, id: unknown = 1) {
  return { jsonrpc: '2.0', id, method, params };
}

export async function* messagesIn(response: Response): AsyncGenerator<Wire> {
  if (!response.headers.get('content-type')?.includes('event-stream')) return yield await response.json();
  for await (const { data } of readEvents(response.body as Wire, Infinity)) yield JSON.parse(data);
}

/** The last message of a response. */
export async function replyOf(response: Response | Promise<Response>): Promise<Wire> {
  return (await Array.fromAsync(messagesIn(await response))).at(-1);
}

export function bearer(user: keyof typeof TOKENS | undefined): Record<string, string> {
  return user ? { authorization: `Bearer ${TOKENS[user]}` } : {};
}

interface ModernOptions {
  capabilities?: object;
  headers?: Record<string, string>;
  user?: keyof typeof TOKENS;
}

export function postModern(url: string, method: string, params: Wire = {}, options: ModernOptions = {}) {
  const _meta = {
    'io.modelcontextprotocol/protocolVersion': '2026-07-28',
    'io.modelcontextprotocol/clientCapabilities': options.capabilities ?? {},
    ...params._meta,
  };
  const name = params.name ?? params.uri ?? params.taskId;
  const headers = {
    'mcp-protocol-version': '2026-07-28',
    'mcp-method': method,
    ...(name && { 'mcp-name': name }),
  };
  return post(url, rpc(method, { ...params, _meta }), {
    ...headers,
    ...bearer(options.user),
    ...options.headers,
  });
}

export const askModern = (...request: Parameters<typeof postModern>) => replyOf(postModern(...request));

/** Initializes, and gives the headers for the session's requests. */
export async function openSession(url: string, params: object = {}, user?: keyof typeof TOKENS) {
  const request = rpc('initialize', { protocolVersion: '2025-11-25', capabilities: {}, ...params });
  const response = await post(url, request, bearer(user));
  const { protocolVersion } = (await replyOf(response)).result;
  const sessionId = response.headers.get('mcp-session-id') ?? '';
  return { 'mcp-session-id': sessionId, 'mcp-protocol-version': protocolVersion as string, ...bearer(user) };
}

/** Has the client hear of list changes and of updates to `uris`, as its era does that. */
export async function subscribe(era: Era, client: Wire, uris: string[] = []) {
  if (era === 'modern') {
    const filter = { toolsListChanged: true, promptsListChanged: true, resourceSubscriptions: uris };
    const subscription = await client.listen(filter);
    return () => subscription.close();
  }
  for (const uri of uris) await client.subscribeResource({ uri });
  return () => Promise.all(uris.map((uri) => client.unsubscribeResource({ uri })));
}

/** A tool that runs until it is cancelled. */
export function hanging() {
  const state = { started: 0, cancelled: 0 };
  const run = (_args: Wire, { signal }: { signal: AbortSignal }) => {
    state.started++;
    return new Promise((resolve) =>
      signal.addEventListener('abort', () => resolve(says(`${++state.cancelled}`))),
    );
  };
  return { state, tool: { run } };
}
