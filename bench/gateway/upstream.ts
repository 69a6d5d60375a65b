// A minimal MCP server of both eras, whose one tool echoes its text. GET says how many calls it has served.
import { createServer } from 'node:http';

const TOOL = {
  name: 'echo',
  description: 'Returns its text.',
  inputSchema: { type: 'object', properties: { text: { type: 'string' } } },
};
const capabilities = { tools: {} };
const serverInfo = { name: 'echo', version: '1' };
const uncached = { resultType: 'complete', ttlMs: 0, cacheScope: 'private' };

let calls = 0;

function resultOf(method: string, params: { arguments: { text: string }; protocolVersion: string }) {
  switch (method) {
    case 'tools/call':
      calls++;
      return { resultType: 'complete', content: [{ type: 'text', text: params.arguments.text }] };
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

const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
  if (request.method !== 'POST') {
    response.writeHead(request.url === '/calls' ? 200 : 405).end(String(calls));
    return;
  }
  const chunks: Buffer[] = [];
  request.on('data', (chunk: Buffer) => chunks.push(chunk));
  request.on('end', () => {
    const { id, method, params } = JSON.parse(Buffer.concat(chunks).toString());
    const body =
      id === undefined ? '' : JSON.stringify({ jsonrpc: '2.0', id, result: resultOf(method, params) });
    const headers = { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) };
    response.writeHead(id === undefined ? 202 : 200, headers).end(body);
  });
});
server.listen(Number(process.argv[2]), '127.0.0.1');
