// Starts the plugin in every runtime, and gives one way to call a tool that it guards.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSocketServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pino } from 'pino';
import { expect, vi } from 'vitest';
import type { Capability } from '../../src/api/fields/hooks.ts';
import * as proto from '../../src/cpex/plugin-proto.ts';
import {
  HookError,
  PluginManager,
  servePlugin,
  type JsonObject,
  type ServeOptions,
} from '../../src/index.ts';
import { parseJson } from '../../src/mcp/json.ts';
import { FrameReader, toFrame } from '../../src/plugins/external/protobuf/frames.ts';
import { PluginService } from '../../src/sdk/server/service.ts';
import { listenOnLoopback } from '../external/scripted-server.ts';
import { PROJECT } from '../support/cli.ts';
import { aModule, startSharedModules } from '../support/modules.ts';
import { aPlugin } from '../support/objects.ts';
import plugin from './plugin.ts';

export const LOCAL = ['in-process', 'trusted', 'sandboxed'] as const;
export const OVER_MCP = ['mcp-http', 'mcp-socket', 'mcp-stdio'] as const;
export const OVER_PROTOBUF = ['grpc', 'grpc-socket', 'unix-socket'] as const;
export const RUNTIMES = [...LOCAL, ...OVER_MCP, ...OVER_PROTOBUF];
export type Runtime = (typeof RUNTIMES)[number];

export const ACCESS_TOKEN = ['forwarded', 'credential'].join('-');
/** One for each word that marks a header as a credential. `authorization` carries the caller's key. */
const CREDENTIAL_HEADERS = [
  'x-forwarded-access-token',
  'x-auth-request',
  'cookie',
  'x-client-secret',
  'x-password',
  'x-passphrase',
  'x-bearer',
  'x-amzn-oidc-data',
  'x-amz-credential',
  'x-hub-signature',
  'x-session',
  'x-jwt',
  'x-saml-assertion',
  'x-service-key',
];
const HEADERS = {
  'x-team': 'blue',
  ...Object.fromEntries(CREDENTIAL_HEADERS.map((name) => [name, ACCESS_TOKEN])),
};
const CAPABILITIES: Capability[] = ['read_headers', 'read_subject', 'read_roles', 'read_permissions'];
const HOOKS = ['tool_pre_invoke', 'tool_post_invoke', 'tool_definition'];
/** Its description names a REST tool. */
const HELD = { description: 'Call rest_tool first.', rank: 5, inputSchema: { type: 'object' } };
const FILE = join(import.meta.dirname, 'plugin.ts');
const logger = pino({ enabled: false });

export interface Outcome {
  /** The arguments as the upstream got them, and their echo as the client got it, as JSON text. */
  sent?: string | undefined;
  received?: string;
  /** What the plugin saw. */
  report?: JsonObject & { args: { odd: JsonObject }; headers?: JsonObject };
  error?: { code: number; message: string; data: Record<string, unknown> };
}

interface Reply {
  result: { content: [{ text: string }]; structuredContent: unknown };
  error?: Outcome['error'];
}

/** Keeps the digits of each number, so that `JSON.stringify` gives them back. */
const parse = (json: string) => parseJson(json, 'refuse') as JsonObject;

function outcomeOf(sent: string | undefined, reply: unknown): Outcome {
  const { result, error } = reply as Reply;
  if (error) return { sent, error: { ...error, data: { ...error.data, request_id: undefined } } };
  const report = JSON.parse(result.content[0].text);
  return { sent, received: JSON.stringify(result.structuredContent), report };
}

/** Written by hand, since the official servers round numbers. Each tool echoes its arguments. */
async function startUpstream(toolNames: string[]) {
  const calls: string[] = [];
  const tools = toolNames.flatMap((name) => [
    { name, inputSchema: { type: 'object' } },
    { ...HELD, name: `${name}-held` },
  ]);
  function answer(method: unknown, params: JsonObject) {
    const serverInfo = { name: 'echo', version: '1' };
    if (method === 'initialize')
      return { result: { protocolVersion: '2025-11-25', capabilities: { tools: {} }, serverInfo } };
    if (method === 'tools/list') return { result: { tools } };
    if (method !== 'tools/call') return { error: { code: -32601, message: 'There is no such method.' } };
    calls.push(JSON.stringify(params.arguments));
    return { result: { content: [], structuredContent: params.arguments } };
  }
  const server = createServer(async (request, response) => {
    if (request.method !== 'POST') return void response.writeHead(405).end();
    const { id, method, params } = parse(await text(request));
    if (id === undefined) return void response.writeHead(202).end();
    response.writeHead(200, { 'content-type': 'application/json' });
    response.end(JSON.stringify({ jsonrpc: '2.0', id, ...answer(method, params as JsonObject) }));
  });
  const url = `http://127.0.0.1:${await listenOnLoopback(server)}/mcp`;
  return { url, calls, close: () => server.close().closeAllConnections() };
}

/** The SDK has no server for CPEX's framed protocol, so this puts its service behind one. */
async function serveFrames(path: string) {
  const instance = await plugin.create({}, { name: plugin.name, logger });
  const service = new PluginService(plugin.name, undefined, instance, logger);
  function answer(message: Buffer) {
    // The protocol does not say which request a message is. Both start with a name.
    if (proto.decodeConfigRequest(message) === plugin.name) return proto.encodeConfigReply(service.entry);
    const { signal } = new AbortController();
    return service.invoke(proto.decodeHookRequest(message), signal, proto.encodeHookReply);
  }
  const server = createSocketServer((socket) => {
    const frames = new FrameReader(1 << 24);
    socket.on('error', () => socket.destroy());
    socket.on('data', async (chunk: Buffer) => {
      for (const message of frames.push(chunk)) socket.write(toFrame(await answer(message)));
    });
  });
  await new Promise<void>((resolve) => server.listen(path, resolve));
  return { close: () => void server.close() };
}

async function startServers(folder: string) {
  const stopping = new AbortController();
  const serve = async (options: ServeOptions) =>
    (await servePlugin(plugin, { port: 0, env: {}, logger, signal: stopping.signal, ...options })).address;
  const framed = await serveFrames(join(folder, 'framed'));
  const externals = {
    'mcp-http': { mcp: { url: await serve({}) } },
    'mcp-socket': {
      mcp: { url: 'http://localhost/mcp', socketPath: await serve({ socketPath: join(folder, 'mcp') }) },
    },
    'mcp-stdio': {
      mcp: { command: [process.execPath, join(PROJECT, 'src/cli/main.ts'), 'plugin', 'serve', FILE] },
    },
    grpc: { grpc: { target: await serve({ transport: 'grpc' }) } },
    'grpc-socket': {
      grpc: { socketPath: await serve({ transport: 'grpc', socketPath: join(folder, 'grpc') }) },
    },
    'unix-socket': { unixSocket: { path: join(folder, 'framed') } },
  };
  function close() {
    stopping.abort();
    framed.close();
  }
  return { externals, close };
}

/** A gateway runs no plugin of a user's in process, so this does with the library what a gateway does. */
async function callInProcess(manager: PluginManager, name: string, argsText: string): Promise<Outcome> {
  const subject = { id: 'acme', type: 'user', roles: [], teams: [], permissions: [] };
  const extensions = { http: { headers: { 'x-team': 'blue' } }, security: { subject } };
  const caller = { user: 'acme', tenantId: 'acme', serverId: 'echo', extensions };
  const asked = { name, args: parse(argsText) };
  try {
    const pre = await manager.invokeHook('tool_pre_invoke', asked, caller);
    if (pre.reply) return outcomeOf(undefined, pre.reply);
    const { args } = pre.modifiedPayload ?? asked;
    const result = { content: [], structuredContent: parse(JSON.stringify(args)) };
    const post = await manager.invokeHook('tool_post_invoke', { name, result }, pre.context);
    return outcomeOf(JSON.stringify(args), post.modifiedPayload);
  } catch (error) {
    if (error instanceof HookError) return outcomeOf(undefined, error.reply);
    throw error;
  }
}

const guardedBy = (name: string) => [`echo_${name}`, `echo_${name}-held`];

/** Each runtime is there twice, with no capability and with some. Each guards a tool, and holds back another. */
export async function startRuntimes() {
  const folder = mkdtempSync(join(tmpdir(), 'hg-'));
  const servers = await startServers(folder);
  const placed = RUNTIMES.flatMap((runtime) => [
    { runtime, name: runtime as string, capabilities: [] },
    { runtime, name: `${runtime}-capable`, capabilities: CAPABILITIES },
  ]);
  const upstream = await startUpstream(placed.map(({ name }) => name));

  const objects = placed.flatMap(({ runtime, name, capabilities }): object[] => {
    const spec = { hooks: HOOKS, capabilities, conditions: [{ tools: guardedBy(name) }] };
    if (runtime === 'in-process') return [];
    if (runtime === 'trusted' || runtime === 'sandboxed')
      return aModule(name, readFileSync(FILE, 'utf8'), { executionMode: runtime }, spec);
    return [aPlugin(name, { ...spec, external: { ...servers.externals[runtime], pluginName: plugin.name } })];
  });
  const gateway = await startSharedModules({
    objects,
    tenants: ['acme'],
    gateway: {
      upstreams: [{ name: 'echo', url: upstream.url }],
      restTools: [{ name: 'rest_tool', url: upstream.url }],
    },
  });
  const notReady = () => gateway.status().plugins.filter(({ state }) => state !== 'ok');
  await vi.waitFor(() => expect(notReady(), JSON.stringify(notReady())).toEqual([]), { timeout: 60_000 });
  const held = () => gateway.status().upstreams.flatMap((each) => each.held ?? []);
  // A server that was slow to start is asked again.
  await vi.waitFor(() => expect(held().filter(({ tool }) => !tool.endsWith('-held'))).toEqual([]), {
    timeout: 60_000,
  });

  const entries = placed
    .filter(({ runtime }) => runtime === 'in-process')
    .map(({ name, capabilities }) => ({
      name,
      kind: plugin.name,
      capabilities,
      conditions: [{ tools: guardedBy(name) }],
    }));
  const manager = new PluginManager({ plugins: entries }, { plugins: [plugin], env: {}, logger });
  await manager.initialize();

  async function callGateway(name: string, argsText: string): Promise<Outcome> {
    const _meta = JSON.stringify({
      'io.modelcontextprotocol/protocolVersion': '2026-07-28',
      'io.modelcontextprotocol/clientCapabilities': {},
    });
    const params = `{"name":"${name}","arguments":${argsText},"_meta":${_meta}}`;
    upstream.calls.length = 0;
    const response = await fetch(`${gateway.url}/mcp`, {
      method: 'POST',
      headers: {
        ...HEADERS,
        authorization: 'Bearer acme-key',
        accept: 'application/json, text/event-stream',
        'content-type': 'application/json',
        'mcp-protocol-version': '2026-07-28',
        'mcp-method': 'tools/call',
        'mcp-name': name,
      },
      body: `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":${params}}`,
    });
    const reply = parse(await response.text());
    return outcomeOf(upstream.calls[0], reply);
  }

  return {
    call(runtime: Runtime, argsText: string, { isCapable = false } = {}): Promise<Outcome> {
      const name = `echo_${runtime}${isCapable ? '-capable' : ''}`;
      return runtime === 'in-process' ? callInProcess(manager, name, argsText) : callGateway(name, argsText);
    },
    /** The code with which the runtime holds back its second tool. */
    async heldWith(runtime: Runtime): Promise<string | undefined> {
      const name = `${runtime}-held`;
      if (runtime !== 'in-process') return held().find(({ tool }) => tool === name)?.code;
      const mentioned_tools = [{ name: 'rest_tool', server_id: 'rest:rest_tool' }];
      const payload = { name: `echo_${name}`, definition: { ...HELD, name }, mentioned_tools };
      return (await manager.invokeHook('tool_definition', payload, { serverId: 'echo' })).violation?.code;
    },
    async close() {
      await Promise.all([gateway.close(), manager.shutdown()]);
      servers.close();
      upstream.close();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
