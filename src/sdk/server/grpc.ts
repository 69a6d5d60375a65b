import { createServer, type Socket } from 'node:net';
import { createServer as createSecureServer } from 'node:tls';
import { Server, ServerCredentials, status, type handleUnaryCall } from '@grpc/grpc-js';
import * as proto from '../../cpex/plugin-proto.ts';
import { DEFAULT_MESSAGE_LIMIT, ignore } from '../../mcp/client/channel.ts';
import type { ProtocolServer, ProtocolServerOptions } from './protocol-server.ts';
import type { PluginService } from './service.ts';

type Method = (request: Buffer, signal: AbortSignal) => Buffer | Promise<Buffer>;

function methodsOf(service: PluginService): Record<string, Method> {
  return {
    [proto.INVOKE_HOOK_PATH]: (request, signal) =>
      service.invoke(proto.decodeHookRequest(request), signal, proto.encodeHookReply),
    [proto.GET_PLUGIN_CONFIG_PATH]: (request) =>
      proto.encodeConfigReply(service.describe(proto.decodeConfigRequest(request))),
    [proto.GET_PLUGIN_CONFIGS_PATH]: () => proto.encodeConfigsReply([service.entry]),
    '/cpex.Health/Check': proto.encodeServingReply,
    // What the kubelet's gRPC probes call. Its messages have the same bytes.
    '/grpc.health.v1.Health/Check': proto.encodeServingReply,
  };
}

function unary(method: Method): handleUnaryCall<Buffer, Buffer> {
  return (call, reply) => {
    const cancelled = new AbortController();
    const cancel = (): void => cancelled.abort();
    call.on('cancelled', cancel);
    Promise.try(method, call.request, cancelled.signal)
      // The library reports a call that has ended well as cancelled too.
      .finally(() => call.off('cancelled', cancel))
      .then(
        (bytes) => reply(null, bytes),
        () => reply({ code: status.INVALID_ARGUMENT, details: 'The request is not the message expected.' }),
      );
  };
}

/** CPEX's gRPC service. The listener is ours, so that TLS is the same as for HTTP. */
export function grpcServer({ service, tls }: ProtocolServerOptions): ProtocolServer {
  const grpc = new Server({
    'grpc.enable_channelz': 0,
    'grpc.max_receive_message_length': DEFAULT_MESSAGE_LIMIT,
  });
  const asIs = (bytes: Buffer): Buffer => bytes;
  for (const [path, method] of Object.entries(methodsOf(service))) {
    grpc.register(path, unary(method), asIs, asIs, 'unary');
  }

  const injector = grpc.createConnectionInjector(ServerCredentials.createInsecure());
  const sockets = new Set<Socket>();
  function accept(socket: Socket): void {
    // Its TLS handshake finished after the shutdown began.
    if (!server.listening) return void socket.destroy();
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    injector.injectConnection(socket.setNoDelay());
  }
  const server = tls ? createSecureServer({ ...tls, ALPNProtocols: ['h2'] }, accept) : createServer(accept);

  async function drain(): Promise<void> {
    // tryShutdown calls back before the calls have ended, so wait for the sockets to close instead.
    grpc.tryShutdown(ignore);
    await new Promise((resolve) => server.close(resolve));
  }

  function destroy(): void {
    grpc.forceShutdown();
    for (const socket of sockets) socket.destroy();
  }
  return { server, drain, destroy };
}
