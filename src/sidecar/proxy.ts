import type { Server, TlsOptions } from 'node:tls';

export interface ProxyOptions {
  tls: TlsOptions;
  targetPort: number;
  maxConnectionAgeMs: number;
  /** While the plugin can be reached without mTLS, no call is forwarded. */
  isExposed: () => boolean;
}

/** Forwards the calls of one protocol to the plugin. */
export interface ReverseProxy {
  /** It is handed connections, and listens on no port itself. */
  server: Server;
  /** Asks every client to hang up once its calls have ended. */
  drain(): void;
  /** Ends the connections to the plugin. */
  destroy(): void;
}
