// Makes certificates with the extensions that Python 3.13's strict checks ask for. No I/O.
import 'reflect-metadata';
import { createPrivateKey, KeyObject, randomBytes, X509Certificate, type webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';

/** PEM texts. */
export interface KeyPair {
  cert: string;
  key: string;
}

/** A certificate is good for one side alone, so that one plugin's cannot call another plugin. */
export type Role = 'server' | 'client';

export const USAGE_OF_ROLE: Record<Role, string> = {
  server: x509.ExtendedKeyUsage.serverAuth,
  client: x509.ExtendedKeyUsage.clientAuth,
};

export const DAY_MS = 86_400_000;
/** For a peer whose clock is behind. */
const BACKDATE_MS = 3_600_000;
const MAX_COMMON_NAME = 64;
const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const CURVES = new Map([
  ['prime256v1', 'P-256'],
  ['secp384r1', 'P-384'],
  ['secp521r1', 'P-521'],
]);

function newKeys(): Promise<webcrypto.CryptoKeyPair> {
  return crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
}

function lifetime(
  days: number,
  latest = Infinity,
): { serialNumber: string; notBefore: Date; notAfter: Date } {
  const now = Date.now();
  return {
    // The first byte keeps it positive.
    serialNumber: `01${randomBytes(15).toString('hex')}`,
    notBefore: new Date(now - BACKDATE_MS),
    notAfter: new Date(Math.min(now + days * DAY_MS, latest)),
  };
}

function toPem(certificate: x509.X509Certificate, key: webcrypto.CryptoKey): KeyPair {
  return {
    cert: `${certificate.toString('pem')}\n`,
    key: KeyObject.from(key).export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}

export async function createCa(days: number): Promise<KeyPair> {
  const keys = await newKeys();
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    ...lifetime(days),
    // Its own name, so that two CAs can share a trust bundle while one replaces the other.
    name: `CN=Hookgate CA ${randomBytes(4).toString('hex')}`,
    keys,
    signingAlgorithm: ALGORITHM,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
    ],
  });
  return toPem(certificate, keys.privateKey);
}

/** The CA may be one that openssl made, which is usually RSA. */
function signingKeyOf(pem: string): Promise<webcrypto.CryptoKey> {
  const key = createPrivateKey(pem);
  const namedCurve = CURVES.get(key.asymmetricKeyDetails?.namedCurve ?? '');
  if (key.asymmetricKeyType !== 'rsa' && namedCurve === undefined) {
    throw new Error("The CA's key must be RSA, or ECDSA on P-256, P-384 or P-521.");
  }
  const algorithm = namedCurve
    ? { name: 'ECDSA', namedCurve }
    : { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };
  return crypto.subtle.importKey('pkcs8', key.export({ type: 'pkcs8', format: 'der' }), algorithm, false, [
    'sign',
  ]);
}

/** `names` are DNS names and IP addresses. The certificate does not outlive its CA. */
export async function issueLeaf(
  ca: KeyPair,
  role: Role,
  names: readonly string[],
  days: number,
): Promise<KeyPair> {
  const issuer = new x509.X509Certificate(new X509Certificate(ca.cert).toString());
  const issuerKeyId = issuer.getExtension(x509.SubjectKeyIdentifierExtension)?.keyId;
  const signingKey = await signingKeyOf(ca.key);
  const { publicKey, privateKey } = await newKeys();
  const certificate = await x509.X509CertificateGenerator.create({
    ...lifetime(days, issuer.notAfter.getTime()),
    subject: [{ CN: [(names[0] ?? '').slice(0, MAX_COMMON_NAME)] }],
    issuer: issuer.subjectName,
    publicKey,
    signingKey,
    signingAlgorithm: { name: signingKey.algorithm.name, hash: 'SHA-256' },
    extensions: [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.ExtendedKeyUsageExtension([USAGE_OF_ROLE[role]]),
      new x509.SubjectAlternativeNameExtension(
        names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value })),
      ),
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
      issuerKeyId
        ? new x509.AuthorityKeyIdentifierExtension(issuerKeyId)
        : await x509.AuthorityKeyIdentifierExtension.create(issuer.publicKey),
    ],
  });
  return toPem(certificate, privateKey);
}

/** What Python 3.13 would refuse in a certificate that others accept. */
export function strictProblemsOf(pem: string, isCa: boolean): string[] {
  const certificate = new x509.X509Certificate(pem);
  const requirements = isCa
    ? {
        'critical basic constraints': certificate.getExtension(x509.BasicConstraintsExtension)?.critical,
        'a key usage': certificate.getExtension(x509.KeyUsagesExtension),
        'a subject key identifier': certificate.getExtension(x509.SubjectKeyIdentifierExtension),
      }
    : {
        'an authority key identifier': certificate.getExtension(x509.AuthorityKeyIdentifierExtension),
        'a subject, or else critical alternative names':
          certificate.subject !== '' ||
          certificate.getExtension(x509.SubjectAlternativeNameExtension)?.critical,
      };
  const missing = Object.entries(requirements).filter(([, isMet]) => !isMet);
  return missing.map(([what]) => `Python 3.13 refuses it, as it lacks ${what}.`);
}
