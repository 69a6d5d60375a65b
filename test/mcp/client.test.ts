import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { McpClient, type ClientOptions } from '../../src/mcp/client/client.ts';
import { openStdio } from '../../src/mcp/client/stdio.ts';
import { createDispatcher } from '../../src/net/dispatcher.ts';
import { serveHttp, type Received } from '../support/mcp/script.ts';
import { closedAfterTest, sendJson } from './support.ts';

function clientOf(endpoint: ClientOptions['endpoint']) {
  const client = new McpClient({
    endpoint,
    clientInfo: { name: 'test', version: '1' },
    connectTimeoutMs: 50_000,
  });
  onTestFinished(() => client.close());
  return client;
}

async function clientFor(handle: (received: Received, response: ServerResponse) => unknown) {
  const server = await closedAfterTest(
    serveHttp((_request, response, received) => handle(received, response)),
  );
  const dispatcher = createDispatcher();
  onTestFinished(() => dispatcher.destroy());
  return { server, client: clientOf({ url: new URL(server.url), dispatcher }) };
}

/** A legacy server that gives each `initialize` the next session, and leaves the rest to `handle`. */
function legacy(handle: Parameters<typeof clientFor>[0]) {
  let sessions = 0;
  return clientFor((received, response) => {
    const { id, method } = received.body ?? {};
    if (method === 'server/discover')
      return sendJson(response, { id: null, error: { code: -32000, message: 'No.' } }, 400);
    if (received.verb === 'DELETE' || method?.startsWith('notifications/'))
      return response.writeHead(202).end();
    if (method !== 'initialize') return handle(received, response);
    response.setHeader('mcp-session-id', `s${++sessions}`);
    return sendJson(response, { id, result: { protocolVersion: '2025-11-25', capabilities: {} } });
  });
}

const STREAM = { 'content-type': 'text/event-stream' };

describe('over HTTP', () => {
  it.each([401, 403, 429, 500, 307])('a %i is never taken for a legacy server', async (status) => {
    const { server, client } = await clientFor((_received, response) =>
      response.writeHead(status, { location: '/mcp' }).end(),
    );

    await expect(client.connect()).rejects.toThrow(`HTTP ${status}`);
    expect(server.received).toHaveLength(1);
  });

  it('a dead session is renewed when the server says 400 for it', async () => {
    const { client } = await legacy(({ headers, body }, response) => {
      if (headers['mcp-session-id'] === 's2')
        return sendJson(response, { id: body.id, result: { ran: true } });
      return sendJson(
        response,
        { id: body.id, error: { code: -32000, message: 'No valid session ID provided' } },
        400,
      );
    });

    expect(await client.request('tools/call')).toEqual({ result: { ran: true } });
  });

  it.each([
    ['the connection breaks', (response: ServerResponse) => response.destroy(), 'closed the connection'],
    ['it fails with 503', (response: ServerResponse) => response.writeHead(503).end('busy'), 'HTTP 503'],
    [
      'the stream ends early',
      (response: ServerResponse) => response.writeHead(200, STREAM).end(),
      'without a reply',
    ],
    [
      'the reply is not JSON',
      (response: ServerResponse) => response.end('<secret>'),
      'The text is not valid JSON.',
    ],
    [
      "the reply is another's",
      (response: ServerResponse) => sendJson(response, { id: 'x', result: {} }),
      'other than the reply',
    ],
  ])('a call is not sent again when %s', async (_case, fail, message) => {
    const { server, client } = await legacy((_received, response) => fail(response));

    await expect(client.request('tools/call')).rejects.toThrow(message);
    expect(server.requests('tools/call')).toHaveLength(1);
  });

  it('a stream that the server ends on purpose is resumed', async () => {
    const { server, client } = await legacy(({ verb, headers }, response) => {
      if (verb === 'POST') return response.writeHead(200, STREAM).end('id: e1\nretry: 1\ndata:\n\n');
      const reply = {
        jsonrpc: '2.0',
        id: server.requests('tools/call')[0].body.id,
        result: { after: headers['last-event-id'] },
      };
      return response.writeHead(200, STREAM).end(`: comment\n\ndata: ${JSON.stringify(reply)}\n\n`);
    });

    expect(await client.request('tools/call')).toEqual({ result: { after: 'e1' } });
  });

  it('an HTTP+SSE server cannot send the client to another origin', async () => {
    const other = await closedAfterTest(serveHttp((_request, response) => response.end()));
    const { client } = await clientFor(({ verb }, response) =>
      verb === 'GET'
        ? response.writeHead(200, STREAM).write(`event: endpoint\ndata: ${other.url}\n\n`)
        : response.writeHead(405).end(),
    );

    await expect(client.connect()).rejects.toThrow('another origin');
    expect(other.received).toEqual([]);
  });
});

describe('over stdio', () => {
  const start = (temper: string) =>
    clientOf(() =>
      openStdio({
        command: [process.execPath, join(import.meta.dirname, 'fixtures/stdio-server.ts'), temper],
      }),
    );

  it.each([
    ['modern', '2026-07-28'],
    ['refusing', '2024-11-05'],
    ['silent', '2024-11-05'],
    ['dying', '2024-11-05'],
  ])('a %s server is found to speak %s', async (temper, version) => {
    expect((await start(temper).connect()).version).toBe(version);
  });

  it('a server that crashes is started again, and stopped on close', async () => {
    const client = start('refusing');

    await expect(client.request('crash')).rejects.toThrow('ended (code 3)');
    const { result } = await client.request('pid');
    await client.close();

    expect(() => process.kill(Number(result?.pid), 0)).toThrow('ESRCH');
  });
});
