import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { classifyHost } from '../../util/address.ts';
import { Aborter } from '../../util/signal.ts';
import { DEFAULT_MESSAGE_LIMIT } from '../../mcp/client/channel.ts';
import { BodyTooLargeError, readBody } from '../../net/body.ts';
import type { ProtocolServer, ProtocolServerOptions } from './protocol-server.ts';
import { answerMcp, type McpAnswer } from './mcp.ts';

const JSON_TYPE = /^application\/json\s*(;|$)/i;
const HEALTHY: McpAnswer = { status: 200, text: '{"status":"healthy"}' };

// Closing an idle connection may cut off a call that is on its way. So for this long before closing, each
// reply says `Connection: close`.
const LINGER_MS = 1000;
/** Longer than callers keep an idle connection, so that the server never closes one as a call arrives. */
const KEEP_ALIVE_MS = 75_000;

function refusal(status: number, error: string): McpAnswer {
  return { status, text: JSON.stringify({ error }) };
}

function pathOf({ url = '' }: IncomingMessage): string | undefined {
  return url.split('?')[0];
}

function send(response: ServerResponse, { status, text }: McpAnswer): void {
  response.statusCode = status;
  if (status === 405) response.setHeader('allow', 'POST');
  if (text !== undefined) response.setHeader('content-type', 'application/json');
  response.end(text);
}

/** The plain port beside one with TLS. It answers nothing else. */
export function answerHealth(request: IncomingMessage, response: ServerResponse): void {
  send(response, pathOf(request) === '/health' ? HEALTHY : refusal(404, 'This port has only /health.'));
}

function refusalOf(request: IncomingMessage, isLocalOnly: boolean): McpAnswer | undefined {
  const { method, headers } = request;
  if (pathOf(request) !== '/mcp') return refusal(404, 'The MCP endpoint is /mcp.');
  if (headers.origin !== undefined) return refusal(403, 'A web page may not call a plugin.');
  if (isLocalOnly && classifyHost(URL.parse(`http://${headers.host}`)?.hostname ?? '') !== 'loopback') {
    return refusal(421, 'This server listens on loopback. Call it as localhost.');
  }
  if (method !== 'POST') return refusal(405, 'This server has no sessions and no stream. Send a POST.');
  return JSON_TYPE.test(headers['content-type'] ?? '') ? undefined : refusal(415, 'Send application/json.');
}

/** MCP's Streamable HTTP. */
export function httpServer({ service, tls, isLocalOnly }: ProtocolServerOptions): ProtocolServer {
  let isDraining = false;

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<McpAnswer> {
    if (pathOf(request) === '/health') return HEALTHY;
    const refused = refusalOf(request, isLocalOnly);
    if (refused) return refused;

    const hungUp = new Aborter();
    response.on('close', () => {
      if (!response.writableFinished) hungUp.abort();
    });
    const text = (await readBody(request, DEFAULT_MESSAGE_LIMIT)).toString();
    return answerMcp(service, text, { headers: request.headers, signalFor: () => hungUp.signal });
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      const answered = await answer(request, response);
      if (isDraining) response.setHeader('connection', 'close');
      send(response, answered);
    } catch (error) {
      if (!(error instanceof BodyTooLargeError)) return void response.destroy();
      send(response.setHeader('connection', 'close'), refusal(413, error.message));
    }
  }

  const server = tls ? createSecureServer(tls) : createServer();
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  server.on('request', (request: IncomingMessage, response: ServerResponse) => void serve(request, response));

  async function drain(): Promise<void> {
    isDraining = true;
    if ((await promisify(server.getConnections.bind(server))()) > 0) await sleep(LINGER_MS);
    await new Promise((resolve) => server.close(resolve));
  }
  return { server, drain, destroy: () => server.closeAllConnections() };
}
