import type { Logger } from 'pino';
import type { Installation, SecretPart } from '../../api/config.ts';
import type { External } from '../../api/fields/external.ts';

/** A `tls` block of a CPEX config. */
export interface TlsFiles {
  certfile?: string;
  keyfile?: string;
  ca_bundle?: string;
  keyfile_password?: string;
  verify?: boolean;
  check_hostname?: boolean;
}

export type Environment = Readonly<Record<string, string | undefined>>;

export interface ExternalOptions {
  external: External & { pluginName: string };
  /** The values of its `fromSecret` fields. */
  secret?: SecretPart;
  /** For a workload: presented to the server, and its CA alone is trusted. Nothing overrides it. */
  clientIdentity?: Installation['clientIdentity'];
  /** In place of the entry's `tls`. */
  tlsFiles?: TlsFiles;
  /** False for a Plugin from another namespace, which also gets no identity from the TLS variables. */
  mayReachLoopback: boolean;
  env: Environment;
  logger: Pick<Logger, 'debug' | 'info' | 'warn'>;
  pool?: { connectTimeoutSeconds?: number; maxConnections?: number; keepAliveSeconds?: number };
  /** Called whenever `remoteState()` changes. */
  onChange?: () => void;
}
