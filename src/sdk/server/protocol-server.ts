import type { Server } from 'node:net';
import type { TlsOptions } from 'node:tls';
import type { PluginService } from './service.ts';

/** One protocol's server, before it listens. */
export interface ProtocolServer {
  /** A TLS server, if it was given TLS options. */
  server: Server;
  /** Resolves once it has stopped listening and every call has its answer. */
  drain(): Promise<void>;
  /** Cuts off whatever is left. */
  destroy(): void;
}

export interface ProtocolServerOptions {
  service: PluginService;
  tls: TlsOptions | undefined;
  /** It serves plain text on loopback, so it must check the Host header against DNS rebinding. */
  isLocalOnly: boolean;
}

/** A transport that takes calls. */
export interface Serving {
  /** A URL for MCP, a target for gRPC, the path of a Unix socket, or `stdio`. */
  address: string;
  port?: number;
  healthPort?: number;
  close(): Promise<void>;
}

/** How long the calls in flight get to end. Kubernetes gives a pod 30 s by default. */
export const DRAIN_LIMIT_MS = 20_000;
