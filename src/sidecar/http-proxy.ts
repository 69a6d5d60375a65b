import {
  Agent,
  request,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type ServerResponse,
} from 'node:http';
import { createServer } from 'node:https';
import type { Socket } from 'node:net';
import { NOT_FORWARDED_HEADER } from '../api/sidecar-status.ts';
import { connectToPlugin } from './plugin-port.ts';
import type { ReverseProxy, ProxyOptions } from './proxy.ts';

// Whoever closes an idle connection may cut off a call that is on its way, unless that is the caller. So
// clients are told this limit and hang up before it, and we hang up before the plugin's (uvicorn: 5 s).
const CLIENT_IDLE_MS = 4000;
const PLUGIN_IDLE_MS = 2000;

function endToEnd(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const { connection: _connection, 'keep-alive': _keepAlive, upgrade: _upgrade, ...kept } = headers;
  return kept;
}

function refuse(response: ServerResponse, reason: string): void {
  response.writeHead(503, { [NOT_FORWARDED_HEADER]: reason, connection: 'close' }).end();
}

export function httpProxy({ tls, targetPort, maxConnectionAgeMs, isExposed }: ProxyOptions): ReverseProxy {
  const agent = new Agent({ keepAlive: true, timeout: PLUGIN_IDLE_MS });
  agent.createConnection = () => connectToPlugin(targetPort);
  const deadlines = new WeakMap<Socket, number>();
  let isDraining = false;

  function forward(call: IncomingMessage, response: ServerResponse): void {
    const { method, url: path, socket: client } = call;
    // A Python server on loopback refuses any other Host.
    const headers = { ...endToEnd(call.headers), host: `localhost:${targetPort}` };
    const onward = request({ agent, method, path, headers });
    let wasSent = false;

    onward.on('socket', (socket) => {
      if (socket.connecting) socket.once('connect', () => (wasSent = true));
      else wasSent = true;
    });
    onward.on('response', (reply) => {
      const isLast = isDraining || Date.now() > (deadlines.get(client) ?? 0);
      if (isLast) response.setHeader('connection', 'close');
      response.writeHead(Math.max(reply.statusCode ?? 502, 200), endToEnd(reply.headers));
      reply.on('error', () => response.destroy()).pipe(response);
    });
    onward.on('error', () => {
      call.resume();
      if (response.headersSent) response.destroy();
      else if (wasSent) response.writeHead(502, { connection: 'close' }).end();
      else refuse(response, 'PluginNotListening');
    });
    response.on('close', () => {
      if (!response.writableFinished) onward.destroy();
    });
    call.pipe(onward);
  }

  const server = createServer({ ...tls, keepAliveTimeout: CLIENT_IDLE_MS }, (call, response) => {
    if (isExposed()) refuse(response, 'PlainTextExposed');
    else forward(call, response);
  });
  server.on('secureConnection', (socket) => deadlines.set(socket, Date.now() + maxConnectionAgeMs));

  return { server, drain: () => (isDraining = true), destroy: () => agent.destroy() };
}
