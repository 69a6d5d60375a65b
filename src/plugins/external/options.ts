import type { Logger } from 'pino';
import type { Installation, SecretPart } from '../../api/config.ts';
import type { CpexTls } from '../../cpex/config.ts';
import type { External } from '../../api/fields/external.ts';
import type { Environment } from '../../api/fields/pipeline-settings.ts';

export interface ExternalOptions {
  external: External & { pluginName: string };
  /** The values of its `fromSecret` fields. */
  secret?: SecretPart;
  /** For a workload: presented to the server, and its CA alone is trusted. Nothing overrides it. */
  clientIdentity?: Installation['clientIdentity'];
  /** The `tls` block of a CPEX config, in place of the entry's. */
  tlsFiles?: CpexTls;
  /** The hooks that the plugin's owner wrote. A server cannot get credentials by listing a hook itself. */
  writtenHooks?: readonly string[];
  /** False for a Plugin from another namespace, which also gets no identity from the TLS variables. */
  mayReachLoopback: boolean;
  env: Environment;
  logger: Pick<Logger, 'debug' | 'info' | 'warn'>;
  pool?: { connectTimeoutSeconds?: number; maxConnections?: number; keepAliveSeconds?: number };
  /** Called whenever `remoteState()` changes. */
  onChange?: () => void;
}

export interface Limits {
  connectTimeoutMs: number;
  maxConnections: number;
  keepAliveMs: number;
}

export function limitsOf({ pool = {} }: ExternalOptions): Limits {
  const { connectTimeoutSeconds = 5, maxConnections = 200, keepAliveSeconds = 4 } = pool;
  return {
    connectTimeoutMs: Math.ceil(connectTimeoutSeconds * 1000),
    maxConnections,
    keepAliveMs: Math.ceil(keepAliveSeconds * 1000),
  };
}

export function secretOf({ secret }: ExternalOptions): SecretPart {
  return secret ?? { values: {}, apiKeys: [] };
}
