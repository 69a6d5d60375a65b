// CPEX's three tools, as an MCP server of both eras that keeps no session.
import type { IncomingHttpHeaders } from 'node:http';
import { z } from 'zod';
import { messageOf } from '../../util/errors.ts';
import type { JsonObject } from '../../util/json.ts';
import { hookRequest } from '../../cpex/plugin-wire.ts';
import type { Signal } from '../../util/signal.ts';
import { VERSION_HEADER } from '../../mcp/headers.ts';
import { parseJson } from '../../mcp/json.ts';
import { ErrorCode, errorReply, isRequest, isResponse, serialize, toMessage } from '../../mcp/jsonrpc.ts';
import type { Notification, Reply, Request } from '../../mcp/jsonrpc.ts';
import { checkModernHeaders, hasModernMeta, unsupportedVersion } from '../../mcp/modern-request.ts';
import { LATEST_LEGACY_VERSION, LEGACY_VERSIONS, Meta, MODERN_VERSION } from '../../mcp/protocol.ts';
import { objectAt, withMeta } from '../../mcp/protocol.ts';
import type { PluginService } from './service.ts';

/** What a transport knows of the messages that it hands over. */
export interface Delivery {
  /** Over HTTP. */
  headers?: IncomingHttpHeaders;
  /** Aborts when the answer to this request is no longer wanted. */
  signalFor(request: Request): Signal;
  onNotification?(notification: Notification): void;
}

export interface McpAnswer {
  status: number;
  /** Absent if there is nothing to answer. */
  text?: string;
}

type Answer = Reply & { status?: number };

const CAPABILITIES = { tools: {} };
const NOT_CACHED = { ttlMs: 0, cacheScope: 'private' };
const compiledRequest = z.compile(hookRequest);
const configRequest = z.object({ name: z.string() });

function tool(name: string, description: string, types: Record<string, string>): JsonObject {
  const properties = Object.fromEntries(Object.entries(types).map(([key, type]) => [key, { type }]));
  return { name, description, inputSchema: { type: 'object', properties, required: Object.keys(types) } };
}

const TOOLS = [
  tool('get_plugin_configs', 'Describes every plugin of this server.', {}),
  tool('get_plugin_config', 'Describes one plugin.', { name: 'string' }),
  tool('invoke_hook', 'Runs one hook of a plugin.', {
    hook_type: 'string',
    plugin_name: 'string',
    payload: 'object',
    context: 'object',
  }),
];

function textResult(text: string, more?: JsonObject): Reply {
  return { result: { content: [{ type: 'text', text }], ...more } };
}

function invalidArguments({ issues: [issue] }: z.ZodError): Reply {
  return textResult(`The argument ${issue?.path.join('.')} is not valid. ${issue?.message}`, {
    isError: true,
  });
}

async function callTool(service: PluginService, request: Request, delivery: Delivery): Promise<Reply> {
  const input = objectAt(request.params, 'arguments');
  switch (request.params?.name) {
    case 'invoke_hook': {
      const { data, error } = compiledRequest.safeParse(input);
      if (error) return invalidArguments(error);
      return textResult(await service.invoke(data, delivery.signalFor(request), JSON.stringify));
    }
    case 'get_plugin_config': {
      const { data, error } = configRequest.safeParse(input);
      return error ? invalidArguments(error) : textResult(JSON.stringify(service.describe(data.name) ?? {}));
    }
    case 'get_plugin_configs':
      return textResult(JSON.stringify(service.entry), { structuredContent: { result: [service.entry] } });
    default:
      return errorReply(ErrorCode.invalidParams, 'There is no such tool.');
  }
}

const NO_SUCH_METHOD = errorReply(ErrorCode.methodNotFound, 'There is no such method.');

function serverInfo({ name }: PluginService): JsonObject {
  return { name, version: '1' };
}

async function answerLegacy(service: PluginService, request: Request, delivery: Delivery): Promise<Answer> {
  if (request.method === 'initialize') {
    const wanted = LEGACY_VERSIONS.find((version) => version === request.params?.protocolVersion);
    const protocolVersion = wanted ?? LATEST_LEGACY_VERSION;
    return { result: { protocolVersion, capabilities: CAPABILITIES, serverInfo: serverInfo(service) } };
  }
  const named = delivery.headers?.[VERSION_HEADER];
  if (named !== undefined && !LEGACY_VERSIONS.includes(String(named))) return unsupportedVersion(named);
  if (request.method === 'tools/call') return callTool(service, request, delivery);
  if (request.method === 'tools/list') return { result: { tools: TOOLS } };
  return request.method === 'ping' ? { result: {} } : NO_SUCH_METHOD;
}

async function answerModern(service: PluginService, request: Request, delivery: Delivery): Promise<Answer> {
  const badRequest = delivery.headers && checkModernHeaders(delivery.headers, request);
  if (badRequest) return badRequest;
  const version = objectAt(request.params, '_meta')[Meta.version];
  if (version !== MODERN_VERSION) return unsupportedVersion(version);

  const complete = (result: JsonObject): Reply => ({
    result: withMeta({ ...result, resultType: 'complete' }, { [Meta.serverInfo]: serverInfo(service) }),
  });
  switch (request.method) {
    case 'tools/call': {
      const reply = await callTool(service, request, delivery);
      return reply.result ? complete(reply.result) : reply;
    }
    case 'tools/list':
      return complete({ tools: TOOLS, ...NOT_CACHED });
    case 'server/discover':
      return complete({ supportedVersions: [MODERN_VERSION], capabilities: CAPABILITIES, ...NOT_CACHED });
    default:
      return { ...NO_SUCH_METHOD, status: 404 };
  }
}

function unreadable(code: number, message: string): McpAnswer {
  return { status: 400, text: serialize({ id: null, ...errorReply(code, message) }) };
}

async function answerOne(service: PluginService, value: unknown, delivery: Delivery): Promise<McpAnswer> {
  const message = toMessage(value);
  if (message === undefined) return unreadable(ErrorCode.invalidRequest, 'This is not a JSON-RPC message.');
  if (!isRequest(message)) {
    if (!isResponse(message)) delivery.onNotification?.(message);
    return { status: 202 };
  }
  const answer = hasModernMeta(message) ? answerModern : answerLegacy;
  const { status = 200, ...reply } = await answer(service, message, delivery);
  return { status, text: serialize({ id: message.id, ...reply }) };
}

/** Answers the text of one message, or of a batch. */
export async function answerMcp(
  service: PluginService,
  text: string,
  delivery: Delivery,
): Promise<McpAnswer> {
  let value: unknown;
  try {
    value = parseJson(text, 'refuse');
  } catch (error) {
    return unreadable(ErrorCode.parseError, messageOf(error));
  }
  if (!Array.isArray(value) || value.length === 0) return answerOne(service, value, delivery);

  const answers = await Promise.all(value.map((each) => answerOne(service, each, delivery)));
  const texts = answers.flatMap((answer) => answer.text ?? []);
  return texts.length === 0 ? { status: 202 } : { status: 200, text: `[${texts.join(',')}]` };
}
