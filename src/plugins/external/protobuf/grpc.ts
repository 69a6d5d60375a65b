import { randomInt } from 'node:crypto';
import { isIP } from 'node:net';
import { checkServerIdentity } from 'node:tls';
import { Client, credentials, Metadata, status } from '@grpc/grpc-js';
import type { ChannelCredentials, ChannelOptions, ServiceError } from '@grpc/grpc-js';
import { parseTarget, type GrpcServer } from '../../../api/fields/external.ts';
import { NOT_FORWARDED_HEADER } from '../../../api/sidecar-status.ts';
import type { Signal } from '../../../util/signal.ts';
import { ignore } from '../../../mcp/client/channel.ts';
import { ConnectionError } from '../../../mcp/client/errors.ts';
import { unlessAborted } from '../../../mcp/client/waiting.ts';
import { resolveAllowed } from '../../../net/address-guard.ts';
import { tlsConnectOptions, type TlsMaterial } from '../../../net/tls.ts';
import type { TraceHeaders } from '../../../pipeline/plugin.ts';
import { NotForwardedError, notRun, NotRunError } from '../errors.ts';
import { limitsOf, type ExternalOptions } from '../options.ts';
import { bearerHeaders, grpcTls } from '../security.ts';
import type { Dialer } from '../transport.ts';
import { MAX_MESSAGE_BYTES, pluginMessages, type MessageCarrier } from './messages.ts';

/** A channel is one connection, and so reaches one replica. Calls take turns among this many. */
const CHANNELS = 4;

const CHANNEL_OPTIONS: ChannelOptions = {
  'grpc.use_local_subchannel_pool': 1,
  'grpc.enable_http_proxy': 0,
  'grpc.enable_channelz': 0,
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
};

// Only the error's text tells a call that was never sent from one that broke off.
const NEVER_SENT = /^(No connection established|Channel closed before call started|Stream refused by server)/;
const KNOWN_CAUSE = /\bE(CONN|HOST|NET|NOENT|ACCES|TIMEDOUT)[A-Z]*\b|certificate|SSL|TLS/;

/** The details may be the server's own words, so only a known cause is taken from them. */
function failureOf({ code, details, metadata }: ServiceError): ConnectionError {
  if (metadata.get(NOT_FORWARDED_HEADER).length > 0) return new NotForwardedError();
  if (code !== status.UNAVAILABLE || !NEVER_SENT.test(details)) {
    return new ConnectionError(`The gRPC call ended with the status ${status[code] ?? 'UNKNOWN'}.`);
  }
  const cause = KNOWN_CAUSE.exec(details)?.[0];
  if (cause === undefined) return new NotRunError('The server could not be reached.');
  return new NotRunError(
    cause.startsWith('E') ? `The connection failed (${cause}).` : 'The TLS handshake failed.',
  );
}

function credentialsFor(tls: TlsMaterial | undefined, host: string): ChannelCredentials {
  if (!tls) return credentials.createInsecure();
  const {
    secureContext,
    checkServerIdentity: check = checkServerIdentity,
    rejectUnauthorized,
  } = tlsConnectOptions(tls);
  if (!secureContext) throw new Error('The TLS settings gave no context.');
  return credentials.createFromSecureContext(secureContext, {
    rejectUnauthorized,
    checkServerIdentity: (_serverName, certificate) => check(host, certificate),
  });
}

/** The library would look the name up itself, unguarded. So each channel is given one allowed address. */
function channelOpener(
  grpc: GrpcServer,
  tls: TlsMaterial | undefined,
  allowLoopback: boolean,
): () => Promise<Client> {
  const target = parseTarget(grpc.target ?? '');
  if (!target)
    return async () => new Client(`unix:${grpc.socketPath}`, credentials.createInsecure(), CHANNEL_OPTIONS);

  const { host, port } = target;
  const bareHost = host.replace(/^\[(.*)\]$/, '$1');
  const secured = credentialsFor(tls, bareHost);
  // The library always sends a server name, and TLS does not allow an address as one.
  const serverName = isIP(bareHost) === 0 ? host : 'unnamed.invalid';
  const names = { 'grpc.default_authority': `${host}:${port}`, 'grpc.ssl_target_name_override': serverName };
  let turn = randomInt(2 ** 16);
  return async () => {
    const addresses = await resolveAllowed(host, { allowLoopback });
    const address = addresses[turn++ % addresses.length]?.address ?? '';
    const literal = isIP(address) === 6 ? `ipv6:[${address}]:${port}` : `ipv4:${address}:${port}`;
    return new Client(literal, secured, { ...CHANNEL_OPTIONS, ...names });
  };
}

function unary(
  client: Client,
  path: string,
  request: Buffer,
  metadata: Metadata,
  signal: Signal,
): Promise<Buffer> {
  const asIs = (bytes: Buffer): Buffer => bytes;
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const call = client.makeUnaryRequest(path, asIs, asIs, request, metadata, (error, reply) => {
      signal.removeEventListener('abort', cancel);
      if (error) reject(failureOf(error));
      else resolve(reply ?? Buffer.alloc(0));
    });
    const cancel = (): void => call.cancel();
    signal.addEventListener('abort', cancel);
  });
}

function withTrace(metadata: Metadata, trace: TraceHeaders | undefined): Metadata {
  if (trace === undefined) return metadata;
  const traced = metadata.clone();
  for (const [name, value] of Object.entries(trace)) traced.set(name, value);
  return traced;
}

function channelRing(openChannel: () => Promise<Client>, metadata: Metadata): MessageCarrier {
  // In the order of their next turn.
  const ring: Promise<Client>[] = [];
  const closeChannel = (channel: Promise<Client>): Promise<void> =>
    channel.then((client) => client.close(), ignore);

  async function exchange(
    path: string,
    request: Buffer,
    signal: Signal,
    trace?: TraceHeaders,
  ): Promise<Buffer> {
    const channel =
      (ring.length < CHANNELS ? undefined : ring.shift()) ?? openChannel().catch(rejectAsNotRun);
    ring.push(channel);
    try {
      return await unary(
        await unlessAborted(channel, signal),
        path,
        request,
        withTrace(metadata, trace),
        signal,
      );
    } catch (error) {
      // A channel that has failed backs off, where a new one connects at once, and perhaps to another replica.
      if (error instanceof NotRunError && ring.includes(channel)) {
        void Promise.all(ring.splice(ring.indexOf(channel), 1).map(closeChannel));
      }
      throw error;
    }
  }

  async function close(): Promise<void> {
    await Promise.all(ring.map(closeChannel));
  }
  return { exchange, close };
}

function rejectAsNotRun(error: unknown): never {
  throw notRun(error);
}

export async function grpcDialer(grpc: GrpcServer, options: ExternalOptions): Promise<Dialer> {
  const openChannel = channelOpener(grpc, await grpcTls(grpc.tls, options), options.mayReachLoopback);
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(bearerHeaders(grpc.bearerTokenFrom, options)))
    metadata.set(name, value);
  return {
    open: () => pluginMessages(channelRing(openChannel, metadata)),
    firstContactMs: limitsOf(options).connectTimeoutMs,
    ownsProcess: false,
  };
}
