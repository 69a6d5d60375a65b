// A minimal MCP server, whose one tool echoes its text. GET /calls says how many calls it has served.
import { randomUUID } from 'node:crypto';
import { createServer, type ServerResponse } from 'node:http';
import { keepNextTickFast } from '../../src/util/next-tick.ts';
import type { UpstreamKind } from './contenders.ts';

keepNextTickFast();

const port = Number(process.argv[2]);
const kind = process.argv[3] as UpstreamKind;

const TOOL = {
  name: 'echo',
  description: 'Returns its text.',
  inputSchema: { type: 'object', properties: { text: { type: 'string' } } },
};
const capabilities = { tools: {} };
const serverInfo = { name: 'echo', version: '1' };
const resultType = kind === 'stateless' ? 'complete' : undefined;
const uncached = resultType && { resultType, ttlMs: 0, cacheScope: 'private' };

const sessions = new Set<unknown>();
let calls = 0;

function resultOf(method: string, params: { arguments: { text: string }; protocolVersion: string }) {
  switch (method) {
    case 'tools/call':
      calls++;
      return { resultType, content: [{ type: 'text', text: params.arguments.text }] };
    case 'tools/list':
      return { ...uncached, tools: [TOOL] };
    case 'server/discover':
      return { ...uncached, supportedVersions: ['2026-07-28'], capabilities, serverInfo };
    case 'initialize':
      return { protocolVersion: params.protocolVersion, capabilities, serverInfo };
    default:
      return {};
  }
}

function sendJson(response: ServerResponse, status: number, body: string): void {
  const headers = { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) };
  response.writeHead(status, headers).end(body);
}

/** As the official SDK answers by default: the head of a stream first, and then the reply as its one event. */
function sendEvent(response: ServerResponse, body: string): void {
  response
    .writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-cache' })
    .flushHeaders();
  response.end(`event: message\ndata: ${body}\n\n`);
}

const NO_SESSION = JSON.stringify({
  jsonrpc: '2.0',
  id: null,
  error: { code: -32000, message: 'Initialize first.' },
});

const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
  if (request.method !== 'POST') {
    response.writeHead(request.url === '/calls' ? 200 : 405).end(String(calls));
    return;
  }
  const chunks: Buffer[] = [];
  request.on('data', (chunk: Buffer) => chunks.push(chunk));
  request.on('end', () => {
    const { id, method, params } = JSON.parse(Buffer.concat(chunks).toString());
    if (kind !== 'stateless') {
      const sessionId = method === 'initialize' ? randomUUID() : request.headers['mcp-session-id'];
      if (method === 'initialize') sessions.add(sessionId);
      if (!sessionId || !sessions.has(sessionId)) return sendJson(response, 400, NO_SESSION);
      response.setHeader('mcp-session-id', sessionId);
    }
    if (id === undefined) return sendJson(response, 202, '');

    const body = JSON.stringify({ jsonrpc: '2.0', id, result: resultOf(method, params) });
    return kind === 'sse' ? sendEvent(response, body) : sendJson(response, 200, body);
  });
});
server.listen(port, '127.0.0.1');
