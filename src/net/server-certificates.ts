import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import type { Logger } from 'pino';
import { messageOf } from '../util/errors.ts';

/** Paths of PEM files. */
export interface CertificateFiles {
  certFile: string;
  keyFile: string;
  /** The CAs whose clients are trusted. */
  caFile?: string;
  keyPassword?: string;
}

export interface Certificates {
  context: SecureContextOptions;
  leafFingerprint: string;
  caFingerprints: string[];
}

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** Throws if there is none. Node would take an empty bundle to mean the system roots. */
export function certificatesIn(pem: string, file: string): [X509Certificate, ...X509Certificate[]] {
  const [first, ...rest] = (pem.match(PEM_CERTIFICATE) ?? []).map((block) => new X509Certificate(block));
  if (first === undefined) throw new Error(`${file} holds no PEM certificate.`);
  return [first, ...rest];
}

function assertKeyOf(leaf: X509Certificate, key: string, files: CertificateFiles): void {
  let isItsKey: boolean;
  try {
    isItsKey = leaf.checkPrivateKey(createPrivateKey({ key, passphrase: files.keyPassword ?? '' }));
  } catch (cause) {
    throw new Error(`${files.keyFile} holds no PEM key, or its password is missing or wrong.`, { cause });
  }
  if (!isItsKey) throw new Error(`${files.keyFile} is not the key of ${files.certFile}.`);
}

/**
 * Gives `loaded` back if the files have not changed. A read that straddles the kubelet's swap gets a key of
 * another certificate and throws, so the next read can put it right.
 */
async function readCertificates(files: CertificateFiles, loaded?: Certificates): Promise<Certificates> {
  const { certFile, keyFile, caFile, keyPassword } = files;
  const [cert, key, ca] = await Promise.all([
    readFile(certFile, 'utf8'),
    readFile(keyFile, 'utf8'),
    caFile === undefined ? undefined : readFile(caFile, 'utf8'),
  ]);
  if (loaded?.context.cert === cert && loaded.context.key === key && loaded.context.ca === ca) return loaded;

  const [leaf] = certificatesIn(cert, certFile);
  assertKeyOf(leaf, key, files);
  const authorities = caFile === undefined ? [] : certificatesIn(ca ?? '', caFile);

  const context: SecureContextOptions = { cert, key, ca, passphrase: keyPassword, minVersion: 'TLSv1.2' };
  createSecureContext(context);
  const caFingerprints = authorities.map(({ fingerprint256 }) => fingerprint256);
  return { context, leafFingerprint: leaf.fingerprint256, caFingerprints };
}

/** A server's certificates as their files change. Broken files leave the last good ones in use. */
export class CertificateReloader {
  current: Certificates | undefined;
  /** Why the files cannot be used as they are now. */
  error: string | undefined;
  readonly #files: CertificateFiles;
  readonly #logger: Pick<Logger, 'info' | 'warn'>;

  constructor(files: CertificateFiles, logger: Pick<Logger, 'info' | 'warn'>) {
    this.#files = files;
    this.#logger = logger;
  }

  async reload(server: { setSecureContext(context: SecureContextOptions): void }): Promise<void> {
    try {
      const read = await readCertificates(this.#files, this.current);
      this.error = undefined;
      if (read === this.current) return;
      // A new context has new ticket keys, so no session outlives the trust that admitted it.
      server.setSecureContext(read.context);
      this.current = read;
      this.#logger.info({ fingerprint: read.leafFingerprint }, 'Loaded the certificate.');
    } catch (error) {
      const message = `The certificate cannot be used: ${messageOf(error)}`;
      if (message !== this.error) this.#logger.warn(message);
      this.error = message;
    }
  }
}
