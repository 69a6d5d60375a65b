// The fixed times of docs/limits.md. Node's own timers cannot be faked, so the servers get theirs divided.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { request, type IncomingMessage, type ServerOptions, type ServerResponse } from 'node:http';
import { connect, type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { modernRequest } from '../gateway/core/client.ts';
import { serve } from '../gateway/core/servers.ts';
import { createAuthority } from '../support/certificates.ts';
import { startTestGateway } from '../support/gateway.ts';
import { aGateway, aSecret, fromSecret, yamlOf } from '../support/objects.ts';

const { hurry, hurried } = vi.hoisted(() => {
  const hurry = { divisor: 1, asked: [] as object[] };
  const hurried = (create: (options: ServerOptions) => unknown) => (options: ServerOptions) => {
    if (hurry.divisor === 1) return create(options);
    hurry.asked.push(options);
    const times = Object.entries(options).filter(([name]) => /(Timeout|Interval)$/.test(name));
    const divided = Object.fromEntries(times.map(([name, ms]) => [name, ms / hurry.divisor]));
    return create({ ...options, ...divided, keepAliveTimeoutBuffer: 0 });
  };
  return { hurry, hurried };
});
vi.mock('node:http', async (original) => {
  const http = await original<typeof import('node:http')>();
  return { ...http, createServer: hurried(http.createServer) };
});
vi.mock('node:https', async (original) => {
  const https = await original<typeof import('node:https')>();
  return { ...https, createServer: hurried(https.createServer) };
});

describe('a connection', () => {
  const POST = 'POST /mcp HTTP/1.1\r\nhost: localhost\r\n';
  const BODY_HEAD = 'content-type: application/json\r\ncontent-length: 100\r\n\r\n';
  const TIMED_OUT = /^HTTP\/1.1 408 .*x-request-id: [\da-f-]{36}/is;

  /** Sends this and then nothing, and gives all that comes until the gateway closes the connection. */
  function sendAndWait(url: string, sent: string) {
    const socket = connect(Number(new URL(url).port), '127.0.0.1');
    socket.write(sent);
    return text(socket);
  }

  it('is closed when its handshake, its headers, its body or its next request does not come', async () => {
    const { cert, key } = await (await createAuthority()).server();
    const tls = { certFrom: fromSecret('tls', 'cert'), keyFrom: fromSecret('tls', 'key') };
    hurry.divisor = 50;
    onTestFinished(() => void (hurry.divisor = 1));
    const gateway = await startTestGateway(yamlOf(aGateway({ tls }), aSecret('tls', { cert, key })));

    const [noHandshake, silent, halfHeaders, halfBody, idle] = await Promise.all([
      sendAndWait(gateway.tlsUrl()!, ''),
      sendAndWait(gateway.url, ''),
      sendAndWait(gateway.url, POST),
      sendAndWait(gateway.url, `${POST}${BODY_HEAD}{`),
      sendAndWait(gateway.url, 'GET /robots.txt HTTP/1.1\r\nhost: localhost\r\n\r\n'),
    ]);

    expect(noHandshake).toBe('');
    for (const reply of [silent, halfHeaders, halfBody]) expect(reply).toMatch(TIMED_OUT);
    expect(idle).toMatch(/^HTTP\/1.1 200 .*connection: keep-alive/is);
    const stated = { headersTimeout: 30_000, requestTimeout: 120_000, keepAliveTimeout: 75_000 };
    expect(hurry.asked).toMatchObject([stated, stated, { ...stated, handshakeTimeout: 30_000 }]);
  });
});

describe('a stream that nobody reads', () => {
  const RESULTS: Record<string, object> = {
    'server/discover': { supportedVersions: ['2026-07-28'], capabilities: { tools: {} } },
    'tools/list': { tools: [{ name: 'talk', inputSchema: { type: 'object' } }] },
  };

  /** Its one tool reports progress for as long as anyone listens. */
  async function startTalker() {
    const calls: ServerResponse[] = [];
    const origin = await serve(async (received, response) => {
      const { id, method, params } = JSON.parse(await text(received));
      if (method !== 'tools/call') {
        response.writeHead(200, { 'content-type': 'application/json' });
        return void response.end(JSON.stringify({ jsonrpc: '2.0', id, result: RESULTS[method] }));
      }
      const progress = {
        progressToken: params._meta.progressToken,
        progress: 1,
        message: 'x'.repeat(2 ** 20),
      };
      const event = JSON.stringify({ jsonrpc: '2.0', method: 'notifications/progress', params: progress });
      const talk = () => response.write(`data: ${event}\n\n`);
      calls.push(response.writeHead(200, { 'content-type': 'text/event-stream' }).on('drain', talk));
      talk();
    });
    return { upstreams: [{ name: 'up', url: `${origin}/mcp`, timeoutSeconds: 600 }], calls };
  }

  /** The gateway's own end of each connection that it accepts. */
  function acceptedSockets() {
    const sockets: Socket[] = [];
    const note = (message: unknown) => sockets.push((message as { socket: Socket }).socket);
    subscribe('net.server.socket', note);
    onTestFinished(() => void unsubscribe('net.server.socket', note));
    return sockets;
  }

  it('is cut after 60 s, and its call upstream ends', async () => {
    const { upstreams, calls } = await startTalker();
    const { url } = await startTestGateway(yamlOf(aGateway({ upstreams })));
    const accepted = acceptedSockets();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());

    const { body, ...head } = modernRequest('tools/call', { name: 'up_talk', _meta: { progressToken: 1 } });
    const [reply] = (await once(request(`${url}/mcp`, head).end(body), 'response')) as [IncomingMessage];
    const socket = accepted.find(({ remotePort }) => remotePort === reply.socket.localPort)!;
    // expect.poll would move the fake clock.
    while (socket.writableLength === 0) await setImmediate();

    vi.advanceTimersByTime(59_000);
    expect(socket.destroyed).toBe(false);
    vi.advanceTimersByTime(1000);
    expect(socket.destroyed).toBe(true);

    await once(calls[0]!, 'close');
    await expect(text(reply)).rejects.toThrow('aborted');
  });
});
