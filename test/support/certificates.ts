import 'reflect-metadata';
import { createPrivateKey, KeyObject, randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, renameSync, symlinkSync, writeFileSync, existsSync } from 'node:fs';
import { isIP } from 'node:net';
import { basename, join } from 'node:path';
import * as x509 from '@peculiar/x509';

/** PEM texts, named as `tls.connect` and `tls.createServer` take them. */
export interface Identity {
  cert: string;
  key: string;
  ca: string;
}

export interface Authority {
  cert: string;
  /** Default names: localhost and 127.0.0.1. */
  server(...names: string[]): Promise<Identity>;
  client(name: string): Promise<Identity>;
}

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY_MS = 86_400_000;

const newKeys = () => crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);

const commonFields = () => ({
  serialNumber: `01${randomBytes(8).toString('hex')}`,
  notBefore: new Date(Date.now() - DAY_MS),
  notAfter: new Date(Date.now() + DAY_MS),
  signingAlgorithm: ALGORITHM,
});

/** A CA whose certificates have the extensions that Python 3.13's strict checks ask for. */
export async function createAuthority(): Promise<Authority> {
  const keys = await newKeys();
  const root = await x509.X509CertificateGenerator.createSelfSigned({
    ...commonFields(),
    name: `CN=Test CA ${randomBytes(4).toString('hex')}`,
    keys,
    extensions: [
      new x509.BasicConstraintsExtension(true, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
    ],
  });
  const ca = `${root.toString('pem')}\n`;

  async function issue(names: string[], usage: x509.ExtendedKeyUsage): Promise<Identity> {
    const { publicKey, privateKey } = await newKeys();
    const leaf = await x509.X509CertificateGenerator.create({
      ...commonFields(),
      subject: [{ CN: [names[0] ?? ''] }],
      issuer: root.subject,
      publicKey,
      signingKey: keys.privateKey,
      extensions: [
        new x509.BasicConstraintsExtension(false, undefined, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([usage]),
        new x509.SubjectAlternativeNameExtension(
          names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value })),
        ),
        await x509.SubjectKeyIdentifierExtension.create(publicKey),
        await x509.AuthorityKeyIdentifierExtension.create(keys.publicKey),
      ],
    });
    const key = KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem' }).toString();
    return { cert: `${leaf.toString('pem')}\n`, key, ca };
  }

  return {
    cert: ca,
    server: (...names) =>
      issue(names.length > 0 ? names : ['localhost', '127.0.0.1'], x509.ExtendedKeyUsage.serverAuth),
    client: (name) => issue([name], x509.ExtendedKeyUsage.clientAuth),
  };
}

export function encryptKey(key: string, passphrase: string): string {
  const options = { type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase } as const;
  return createPrivateKey(key).export(options).toString();
}

/** Writes or replaces tls.crt, tls.key and ca.crt as the kubelet does: behind a link that is swapped. */
export function mountIdentity(folder: string, identity: Identity): Identity {
  mkdirSync(folder, { recursive: true });
  const version = mkdtempSync(join(folder, '..version-'));
  const files = { 'tls.crt': identity.cert, 'tls.key': identity.key, 'ca.crt': identity.ca };
  for (const [name, pem] of Object.entries(files)) writeFileSync(join(version, name), pem);

  symlinkSync(basename(version), join(folder, '..data_tmp'));
  renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
  for (const name of Object.keys(files)) {
    if (!existsSync(join(folder, name))) symlinkSync(join('..data', name), join(folder, name));
  }
  return { cert: join(folder, 'tls.crt'), key: join(folder, 'tls.key'), ca: join(folder, 'ca.crt') };
}
