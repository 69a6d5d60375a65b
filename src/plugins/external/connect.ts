import type { RemotePlugin } from '../../pipeline/plugin.ts';
import { remoteHandlers } from './handlers.ts';
import type { ExternalOptions } from './options.ts';
import { PROBE_SETTINGS, Supervisor } from './supervisor.ts';
import type { Dialer } from './transport.ts';

async function dialerFor(options: ExternalOptions): Promise<Dialer> {
  const { mcp, grpc, unixSocket } = options.external;
  if (mcp) return (await import('./mcp/dialer.ts')).mcpDialer(mcp, options);
  if (grpc) return (await import('./protobuf/grpc.ts')).grpcDialer(grpc, options);
  if (unixSocket) return (await import('./protobuf/unix-socket.ts')).unixDialer(unixSocket.path, options);
  throw new Error('Give an external plugin one of mcp, grpc, unixSocket.');
}

/**
 * Connects in the background, and keeps doing so. It rejects only for a setting that can never work, with a
 * message that holds no secret.
 */
export async function connectExternal(
  options: ExternalOptions,
  probing = PROBE_SETTINGS,
): Promise<RemotePlugin> {
  const supervisor = new Supervisor(await dialerFor(options), options, probing);
  return {
    handlers: remoteHandlers((...call) => supervisor.invoke(...call), options),
    remoteState: () => supervisor.state,
    firstContact: supervisor.firstContact,
    shutdown: () => supervisor.close(),
  };
}
