// A plugin server with no dependencies. It speaks CPEX's MCP form over Streamable HTTP, without sessions,
// and blocks tool calls whose arguments hold one of the configured words.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';

interface Message {
  id?: string | number;
  method?: string;
  params?: { name?: string; arguments?: ToolArguments };
}

interface ToolArguments {
  name?: string;
  plugin_name?: string;
  hook_type?: string;
  payload?: { args?: unknown };
}

function configuredWords(): string[] {
  const { words = [] } = JSON.parse(process.env.HOOKGATE_PLUGIN_CONFIG ?? '{}') as { words?: unknown };
  if (!Array.isArray(words) || !words.every((word) => typeof word === 'string' && word !== '')) {
    throw new Error('config.words must be a list of words.');
  }
  return words.map((word: string) => word.toLowerCase());
}

const WORDS = configuredWords();

function holdsWord(value: unknown): boolean {
  if (typeof value === 'string') return WORDS.some((word) => value.toLowerCase().includes(word));
  return typeof value === 'object' && value !== null && Object.entries(value).flat().some(holdsWord);
}

function invokeHook({ plugin_name, hook_type, payload }: ToolArguments): object {
  if (hook_type !== 'tool_pre_invoke') {
    return { plugin_name, error: { plugin_name, message: 'This plugin has only tool_pre_invoke.' } };
  }
  if (!holdsWord(payload?.args)) return { plugin_name, result: { continue_processing: true } };
  const violation = {
    code: 'CONTENT_MODERATION',
    reason: 'Content not allowed',
    description: 'The arguments hold a word that is not allowed.',
  };
  return { plugin_name, result: { continue_processing: false, violation } };
}

const TOOLS = new Map<string | undefined, (input: ToolArguments) => object>([
  ['get_plugin_config', ({ name }) => ({ name, hooks: ['tool_pre_invoke'], mode: 'sequential' })],
  ['invoke_hook', invokeHook],
]);

function answer({ method, params }: Message): object {
  switch (method) {
    case 'initialize': {
      const serverInfo = { name: 'moderation', version: '1.0.0' };
      return { result: { protocolVersion: '2025-06-18', capabilities: { tools: {} }, serverInfo } };
    }
    case 'ping':
      return { result: {} };
    case 'tools/list':
      return {
        result: { tools: [...TOOLS.keys()].map((name) => ({ name, inputSchema: { type: 'object' } })) },
      };
    case 'tools/call': {
      const output = TOOLS.get(params?.name)?.(params?.arguments ?? {});
      if (!output) return { error: { code: -32602, message: 'There is no such tool.' } };
      return { result: { content: [{ type: 'text', text: JSON.stringify(output) }] } };
    }
    default:
      return { error: { code: -32601, message: 'There is no such method.' } };
  }
}

async function serve(request: IncomingMessage, response: ServerResponse): Promise<ServerResponse> {
  if (request.url === '/health') return response.end('{"status":"healthy"}');
  if (request.url !== '/mcp') return response.writeHead(404).end();
  if (request.method !== 'POST') return response.writeHead(405, { allow: 'POST' }).end();

  const message = (await json(request)) as Message;
  if (!server.listening) response.setHeader('connection', 'close');
  if (message.id === undefined) return response.writeHead(202).end();
  const reply = JSON.stringify({ jsonrpc: '2.0', id: message.id, ...answer(message) });
  return response.setHeader('content-type', 'application/json').end(reply);
}

const server = createServer((request, response) => {
  serve(request, response).catch(() => response.writeHead(400).end());
});
server.listen(
  Number(process.env.PLUGINS_SERVER_PORT ?? 8000),
  process.env.PLUGINS_SERVER_HOST ?? '127.0.0.1',
);

// The process ends once the calls in flight have their answers.
process.once('SIGTERM', () => server.close());
