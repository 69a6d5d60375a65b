import { once } from 'node:events';
import { request, type IncomingMessage, type RequestOptions } from 'node:http';
import { text } from 'node:stream/consumers';

type Headers = Record<string, string>;
type Params = Record<string, unknown> & { name?: string; uri?: string; _meta?: object };

/** For what fetch will not send, such as a Host of our own or a path that climbs. */
export async function rawRequest(url: string, options: RequestOptions, body?: string) {
  const sent = request(url, { agent: false, ...options }).end(body);
  const [reply] = (await once(sent, 'response')) as [IncomingMessage];
  return { status: reply.statusCode, headers: reply.headers, body: await text(reply) };
}

/** A 2026-07-28 request. */
export function modernRequest(method: string, params: Params, headers: Headers = {}) {
  const name = params.name ?? params.uri;
  const _meta = {
    'io.modelcontextprotocol/protocolVersion': '2026-07-28',
    'io.modelcontextprotocol/clientCapabilities': {},
    ...params._meta,
  };
  return {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      accept: 'application/json, text/event-stream',
      'mcp-protocol-version': '2026-07-28',
      'mcp-method': method,
      ...(name !== undefined && { 'mcp-name': name }),
      ...headers,
    },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params: { ...params, _meta } }),
  };
}

/** One caller of an MCP endpoint, which shows the HTTP reply that an official client would hide. */
export function mcpCaller({ url }: { url: string }, headers: Headers = {}, path = '/mcp') {
  const endpoint = `${url}${path}`;

  async function send(method: string, params: Params = {}) {
    const reply = await fetch(endpoint, modernRequest(method, params, headers));
    const body = await reply.text();
    const lastEvent = body.split('\n').findLast((line) => line.startsWith('data:'));
    const { result, error } = JSON.parse(lastEvent?.slice('data:'.length) ?? body);
    return { status: reply.status, headers: reply.headers, body, result, error };
  }

  return {
    send,
    call: (name: string, args = {}, _meta = {}) => send('tools/call', { name, arguments: args, _meta }),
    status: async () => (await send('tools/list')).status,
    tools: async (): Promise<string[]> => {
      const { result } = await send('tools/list');
      return result.tools.map(({ name }: { name: string }) => name);
    },
    /** Opens a stream that has no end of its own. */
    listen: async () => {
      const notifications = { toolsListChanged: true };
      const reply = await fetch(endpoint, modernRequest('subscriptions/listen', { notifications }, headers));
      const stream = {
        status: reply.status,
        headers: reply.headers,
        isOpen: true,
        ended: Promise.resolve(''),
      };
      stream.ended = reply.text().finally(() => (stream.isOpen = false));
      stream.ended.catch(() => undefined);
      return stream;
    },
  };
}
