import { X509Certificate } from 'node:crypto';
import { createSecureContext, type ConnectionOptions } from 'node:tls';
import { secretValue, type SecretPart } from '../api/config.ts';
import type { FromSecret } from '../api/fields/common.ts';
import type { ClientTls } from '../api/fields/tls.ts';

/** PEM texts. */
export interface TlsMaterial {
  /** Trusted in place of the system roots. */
  ca?: string;
  cert?: string;
  key?: string;
  keyPassword?: string;
  /** False accepts any certificate. Default: true. */
  verify?: boolean;
  /** Default: true. */
  checkHostname?: boolean;
  /** The name to expect in the server's certificate. Default: the URL's host. */
  serverName?: string;
}

export function resolveTls(tls: ClientTls | undefined, secret: SecretPart): TlsMaterial | undefined {
  if (!tls) return undefined;
  const read = (field: FromSecret | undefined): string | undefined => field && secretValue(secret, field);
  return {
    ca: read(tls.caFrom),
    cert: read(tls.certFrom),
    key: read(tls.keyFrom),
    keyPassword: read(tls.keyPasswordFrom),
    checkHostname: tls.checkHostname,
  };
}

/** Options for `tls.connect`. Broken material throws here, not on the first call. */
export function tlsConnectOptions(material: TlsMaterial = {}): ConnectionOptions {
  const { ca, cert, key, keyPassword, checkHostname, serverName } = material;
  if (ca !== undefined) assertCertificate(ca, 'CA');
  if (cert !== undefined) assertCertificate(cert, 'client certificate');
  if ((cert === undefined) !== (key === undefined) || key === '') {
    throw new Error('A TLS client certificate and its key must be given together.');
  }

  // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot switch verification off.
  const options: ConnectionOptions = { rejectUnauthorized: material.verify !== false };
  try {
    options.secureContext = createSecureContext({
      ca,
      cert,
      key,
      passphrase: keyPassword,
      minVersion: 'TLSv1.2',
    });
  } catch (cause) {
    const advice = 'Check that it is PEM, that it belongs to the certificate, and its password.';
    throw new Error(`The TLS client key cannot be used. ${advice}`, { cause });
  }
  if (checkHostname === false) options.checkServerIdentity = () => undefined;
  if (serverName !== undefined) options.servername = serverName;
  return options;
}

// Node skips a CA that it cannot parse, and takes an empty one to mean the system roots.
function assertCertificate(pem: string, what: string): void {
  try {
    new X509Certificate(pem);
  } catch (cause) {
    throw new Error(`The TLS ${what} is not a PEM certificate.`, { cause });
  }
}
