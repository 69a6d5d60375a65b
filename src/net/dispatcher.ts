import { Agent, buildConnector, Pool, type Dispatcher } from 'undici';
import { guardedLookup, refusalOf, type AddressPolicy } from './address-guard.ts';
import { markConnectError } from './connect-errors.ts';
import { tlsConnectOptions, type TlsMaterial } from './tls.ts';

export interface DispatcherOptions extends AddressPolicy {
  /** Connects only to this origin, whatever a request names. That spares each request a look-up. */
  origin?: string;
  /** With it, a plain http:// URL is an error. */
  tls?: TlsMaterial;
  /** Connects to this Unix socket, whatever the URL's host. */
  socketPath?: string;
  /** Default: 5 s. */
  connectTimeoutMs?: number;
  /** For each origin. Default: no limit. */
  maxConnections?: number;
  /** How long an idle connection is kept, unless the server names less. Default: what it names, or 4 s. */
  keepAliveMs?: number;
}

/**
 * An undici dispatcher that connects only to allowed addresses and follows no redirect. It sets no time
 * limit on a reply, since streams may be silent for long: give each request a signal.
 */
export function createDispatcher(options: DispatcherOptions = {}): Dispatcher {
  const { origin, tls, socketPath, connectTimeoutMs = 5000, maxConnections, keepAliveMs } = options;
  const connect = buildConnector({
    ...tlsConnectOptions(tls),
    lookup: guardedLookup(options),
    socketPath,
    timeout: connectTimeoutMs,
    allowH2: false,
  });

  const objectionTo = ({ protocol, hostname }: buildConnector.Options): Error | undefined => {
    if (tls && protocol !== 'https:') return new Error('TLS is configured, so the URL must be https://.');
    return socketPath === undefined ? refusalOf(hostname, options) : undefined;
  };

  const settings: Pool.Options = {
    connections: maxConnections,
    keepAliveTimeout: keepAliveMs ?? 4000,
    // Without this, the server's Keep-Alive header would win even when it names more.
    keepAliveMaxTimeout: keepAliveMs,
    headersTimeout: 0,
    bodyTimeout: 0,
    connect: (target, callback) => {
      const objection = objectionTo(target);
      if (objection) queueMicrotask(() => callback(markConnectError(objection), null));
      else {
        connect(target, (...outcome) => {
          if (outcome[0]) markConnectError(outcome[0]);
          callback(...outcome);
        });
      }
    },
  };
  return origin === undefined ? new Agent(settings) : new Pool(origin, settings);
}
