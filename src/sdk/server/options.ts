import type { Logger } from 'pino';
import type { Environment } from '../../api/fields/pipeline-settings.ts';
import type { JsonObject } from '../../util/json.ts';

export const TRANSPORTS = ['http', 'grpc', 'stdio'] as const;
export type Transport = (typeof TRANSPORTS)[number];

/** In the order of Python's numbers for them, 0 to 2. */
export const CLIENT_AUTH = ['none', 'optional', 'require'] as const;

/** The files are PEM, and are read again when they change. */
export interface ServerTlsOptions {
  certFile?: string;
  /** Default: `certFile`. */
  keyFile?: string;
  keyPassword?: string;
  /** The CAs whose clients are trusted. */
  caFile?: string;
  /** Default: `require`. `optional` admits every client, as `none` does. */
  clientAuth?: (typeof CLIENT_AUTH)[number];
  /** A DNS name that a client's certificate must have. */
  clientName?: string;
}

/** An environment variable wins over its option, so that whoever runs the server decides how. */
export interface ServeOptions {
  /** The name that callers ask for. Default: the definition's. */
  name?: string;
  config?: JsonObject;
  /** `http` is MCP's Streamable HTTP. Default: `http`. */
  transport?: Transport;
  /** Default: 127.0.0.1. */
  host?: string;
  /** Default: 8000, or 50051 for gRPC. 0 picks a free one. */
  port?: number;
  /** A Unix socket to listen on, in place of a port. */
  socketPath?: string;
  tls?: ServerTlsOptions;
  /** Stops the server. Default: SIGTERM or SIGINT does. */
  signal?: AbortSignal;
  /** Default: JSON lines on stderr, from the level in `LOG_LEVEL`. */
  logger?: Logger;
  /** Default: `process.env`. */
  env?: Environment;
}
