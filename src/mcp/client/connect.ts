import { z } from 'zod';
import { jsonObject } from '../jsonrpc.ts';
import type { Era } from '../protocol.ts';
import type { Channel, Listener, Transport } from './channel.ts';
import { DuplexChannel } from './duplex-channel.ts';
import { ConnectionError } from './errors.ts';
import {
  detectOnDuplex,
  discover,
  initialize,
  type HandshakeOptions,
  type ServerDescription,
} from './handshake.ts';
import { HttpChannel } from './http-channel.ts';
import type { HttpEndpoint } from './http-endpoint.ts';
import { openHttpSse } from './http-sse.ts';

/** Opens a transport of another kind, such as stdio. It is called again after a connection is lost. */
export type TransportFactory = (signal: AbortSignal) => Promise<Transport>;

/** What another process needs to use a legacy HTTP session. */
export const sessionTicket = z.object({
  sessionId: z.string(),
  version: z.string(),
  capabilities: jsonObject,
});
export type SessionTicket = z.infer<typeof sessionTicket>;

/** Lets several processes use one session. */
export interface SessionSharing {
  find(): Promise<SessionTicket | undefined>;
  /** Resolves with the ticket that is to be used, which is another if that came first. */
  offer(ticket: SessionTicket): Promise<SessionTicket>;
  forget(sessionId: string): Promise<void>;
}

export interface Connection {
  channel: Channel;
  server: ServerDescription;
}

export interface ConnectOptions extends HandshakeOptions {
  era: Era | undefined;
  limit: number;
  sharing: SessionSharing | undefined;
  listener: Listener;
  onLost(channel: Channel): void;
}

export async function connect(
  endpoint: HttpEndpoint | TransportFactory,
  options: ConnectOptions,
): Promise<Connection> {
  if (typeof endpoint === 'function') return connectDuplex(endpoint, options);

  const overSse = (): Promise<Connection> =>
    connectDuplex((signal) => openHttpSse(endpoint, options.limit, signal), { ...options, era: 'legacy' });
  if (endpoint.transport === 'sse') return overSse();

  try {
    return await connectHttp(endpoint, options);
  } catch (error) {
    const mayBeSse = error instanceof ConnectionError && [400, 404, 405].includes(error.status ?? 0);
    if (!mayBeSse || endpoint.transport !== undefined) throw error;
    return overSse().catch((second: unknown) => {
      // A status means that it has no such stream either, and then the first refusal says more.
      throw second instanceof ConnectionError && second.status === undefined ? second : error;
    });
  }
}

async function connectHttp(endpoint: HttpEndpoint, options: ConnectOptions): Promise<Connection> {
  const { era, limit, sharing } = options;
  const join = ({ sessionId, version, capabilities }: SessionTicket): Connection => ({
    channel: Object.assign(new HttpChannel(endpoint, limit), { sessionId, version }),
    server: { era: 'legacy', version, capabilities },
  });
  const existing = await sharing?.find();
  if (existing) return join(existing);

  const channel = new HttpChannel(endpoint, limit);
  const modern = era === 'legacy' ? undefined : await discover(channel, options);
  if (modern) return { channel, server: modern };

  const server = await initialize(channel, options);
  const { sessionId } = channel;
  if (!sharing || sessionId === undefined) return { channel, server };
  const winner = await sharing.offer({
    sessionId,
    version: server.version,
    capabilities: server.capabilities,
  });
  if (winner.sessionId === sessionId) return { channel, server };
  void channel.close();
  return join(winner);
}

async function connectDuplex(open: TransportFactory, options: ConnectOptions): Promise<Connection> {
  const { era, listener, signal } = options;
  const channel: Channel = new DuplexChannel(await open(signal), listener, () => options.onLost(channel));
  try {
    return { channel, server: await (era === 'legacy' ? initialize : detectOnDuplex)(channel, options) };
  } catch (error) {
    // Some legacy servers exit on a request that they do not know.
    const diedOfProbe = channel.isClosed && era !== 'legacy' && !signal.aborted;
    await channel.close();
    if (diedOfProbe) return connectDuplex(open, { ...options, era: 'legacy' });
    throw error;
  }
}
