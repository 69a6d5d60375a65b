import { once } from 'node:events';
import { connect, constants, createSecureServer } from 'node:http2';
import type { ClientHttp2Session, Http2Session, IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { NOT_FORWARDED_HEADER } from '../api/sidecar-status.ts';
import { connectToPlugin } from './plugin-port.ts';
import type { ReverseProxy, ProxyOptions } from './proxy.ts';

const UNAVAILABLE = { 'grpc-status': '14', 'grpc-message': 'The plugin is not available.' };
const GRPC_REPLY = { ':status': 200, 'content-type': 'application/grpc' };

/** A stream or session that fails also closes, and that is where it is dealt with. */
function ignore(): void {}

function isOpen(stream: ServerHttp2Stream): boolean {
  return !stream.destroyed && !stream.closed;
}

function refuse(stream: ServerHttp2Stream, reason: string): void {
  if (!isOpen(stream)) return;
  stream.respond({ ...GRPC_REPLY, ...UNAVAILABLE, [NOT_FORWARDED_HEADER]: reason }, { endStream: true });
  stream.resume();
}

function forward(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, plugin: ClientHttp2Session): void {
  const onward = plugin.request({ ...headers, ':scheme': 'http', ':authority': 'localhost' });
  // The trailers to send if the plugin breaks off before it sends its own.
  let trailers: IncomingHttpHeaders = UNAVAILABLE;

  onward.on('response', (reply, flags) => {
    if (!isOpen(stream)) return;
    const isWhole = (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0;
    stream.respond(reply, { endStream: isWhole, waitForTrailers: !isWhole });
    if (isWhole) onward.resume();
    else onward.pipe(stream);
  });
  onward.on('trailers', (sent: IncomingHttpHeaders) => (trailers = sent));
  onward.on('error', ignore).on('close', () => {
    if (!isOpen(stream)) return;
    if (stream.headersSent) stream.end();
    else if (onward.rstCode === constants.NGHTTP2_REFUSED_STREAM) refuse(stream, 'PluginNotListening');
    else stream.respond({ ...GRPC_REPLY, ...UNAVAILABLE }, { endStream: true });
  });
  stream.on('wantTrailers', () => stream.sendTrailers(trailers));
  stream.on('close', () => onward.close(constants.NGHTTP2_CANCEL));
  stream.pipe(onward);
}

export function grpcProxy({ tls, targetPort, maxConnectionAgeMs, isExposed }: ProxyOptions): ReverseProxy {
  const clients = new Set<Http2Session>();
  let plugin: { session: ClientHttp2Session; connected: Promise<unknown> } | undefined;
  let isDraining = false;

  async function pluginSession(): Promise<ClientHttp2Session> {
    if (!plugin || plugin.session.closed || plugin.session.destroyed) {
      const session = connect('http://localhost', { createConnection: () => connectToPlugin(targetPort) });
      plugin = { session: session.on('error', ignore), connected: once(session, 'connect') };
    }
    const { session, connected } = plugin;
    await connected;
    return session;
  }

  async function serve(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Promise<void> {
    stream.on('error', ignore);
    if (isExposed()) return refuse(stream, 'PlainTextExposed');
    try {
      const session = await pluginSession();
      if (isOpen(stream)) forward(stream, headers, session);
    } catch {
      refuse(stream, 'PluginNotListening');
    }
  }

  const server = createSecureServer(tls);
  server.on(
    'stream',
    (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void serve(stream, headers),
  );
  server.on('session', (session) => {
    // Closing sends GOAWAY: calls in flight end, and the client makes its next on a new connection.
    const timer = setTimeout(() => session.close(), isDraining ? 0 : maxConnectionAgeMs);
    clients.add(session);
    session.on('close', () => {
      clearTimeout(timer);
      clients.delete(session);
    });
  });

  return {
    server,
    drain: () => {
      isDraining = true;
      for (const session of clients) session.close();
    },
    destroy: () => plugin?.session.destroy(),
  };
}
