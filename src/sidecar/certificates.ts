import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createSecureContext, type SecureContextOptions } from 'node:tls';

export interface Certificates {
  context: SecureContextOptions;
  leafFingerprint: string;
  caFingerprints: string[];
}

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

function fingerprintsIn(pem: string): string[] {
  return (pem.match(PEM_CERTIFICATE) ?? []).map((block) => new X509Certificate(block).fingerprint256);
}

/**
 * Reads a mounted TLS Secret, and gives `loaded` back if that has not changed. A read that straddles the
 * kubelet's swap gets a key of another certificate and throws, so the next read can put it right.
 */
export async function readCertificates(folder: string, loaded?: Certificates): Promise<Certificates> {
  const read = (name: string): Promise<string> => readFile(join(folder, name), 'utf8');
  const [cert, key, ca] = await Promise.all([read('tls.crt'), read('tls.key'), read('ca.crt')]);
  if (loaded?.context.cert === cert && loaded.context.key === key && loaded.context.ca === ca) return loaded;

  const [leafFingerprint] = fingerprintsIn(cert);
  if (leafFingerprint === undefined) throw new Error('tls.crt holds no PEM certificate.');
  if (key === '') throw new Error('tls.key is empty.');
  // Node would take an empty bundle to mean the system roots.
  const caFingerprints = fingerprintsIn(ca);
  if (caFingerprints.length === 0) throw new Error('ca.crt holds no PEM certificate.');

  const context: SecureContextOptions = { cert, key, ca, minVersion: 'TLSv1.2' };
  createSecureContext(context);
  return { context, leafFingerprint, caFingerprints };
}
