import { createPrivateKey, randomUUID, type X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { dirname } from 'node:path';
import { certificatesIn } from '../net/server-certificates.ts';
import { createCa, issueLeaf, type KeyPair } from './issue.ts';
import { caFiles, type Leaf, type PairFiles } from './layout.ts';

export interface WriteOptions {
  days: number;
  /** Replaces what is there. */
  force: boolean;
}

export interface Written {
  certFile: string;
  action: 'created' | 'replaced' | 'kept';
  expires: Date;
}

export function isSignedBy(certificate: X509Certificate, ca: X509Certificate): boolean {
  return certificate.checkIssued(ca) && certificate.verify(ca.publicKey);
}

export function isKeyOf(certificate: X509Certificate, key: string): boolean {
  try {
    return certificate.checkPrivateKey(createPrivateKey(key));
  } catch {
    return false;
  }
}

function isFor(certificate: X509Certificate, name: string): boolean {
  const match = isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name, { subject: 'never' });
  return match !== undefined;
}

/** By a rename, so that a server which follows the file never reads half of it. */
async function replaceFile(path: string, text: string, mode: number): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  const partial = `${path}.${randomUUID()}`;
  await writeFile(partial, text, { mode, flag: 'wx' });
  await rename(partial, path);
}

function isTaken({ certFile, keyFile }: PairFiles): boolean {
  return existsSync(certFile) || existsSync(keyFile);
}

async function writePair(files: PairFiles, { cert, key }: KeyPair): Promise<Written> {
  const { certFile, keyFile } = files;
  const action = isTaken(files) ? 'replaced' : 'created';
  await replaceFile(keyFile, key, 0o600);
  await replaceFile(certFile, cert, 0o644);
  return { certFile, action, expires: certificatesIn(cert, certFile)[0].validToDate };
}

async function readPair(
  { certFile, keyFile }: PairFiles,
  remedy: string,
): Promise<KeyPair & { parsed: X509Certificate }> {
  const missing = [certFile, keyFile].find((file) => !existsSync(file));
  if (missing !== undefined) throw new Error(`${missing} is missing. Put it back, or ${remedy}.`);
  const [cert, key] = await Promise.all([readFile(certFile, 'utf8'), readFile(keyFile, 'utf8')]);
  const [parsed] = certificatesIn(cert, certFile);
  if (parsed.validToDate < new Date()) throw new Error(`${certFile} has expired. To renew it, ${remedy}.`);
  return { cert, key, parsed };
}

function assertCanSign(ca: X509Certificate, key: string, { certFile, keyFile }: PairFiles): void {
  if (!ca.ca) throw new Error(`${certFile} is not a CA's certificate.`);
  if (key.includes('ENCRYPTED'))
    throw new Error(`${keyFile} is encrypted. Decrypt it with openssl pkey first.`);
  if (!isKeyOf(ca, key)) throw new Error(`${keyFile} is not the key of ${certFile}.`);
}

/** Makes the CA, unless there is one. */
export async function ensureCa(
  root: string,
  { days, force }: WriteOptions,
): Promise<Written & { ca: KeyPair }> {
  const files = caFiles(root);
  if (force || !isTaken(files)) {
    const ca = await createCa(days);
    return { ...(await writePair(files, ca)), ca };
  }
  const { parsed, ...ca } = await readPair(
    files,
    'run hookgate certs ca --force and issue every certificate again',
  );
  assertCanSign(parsed, ca.key, files);
  return { certFile: files.certFile, action: 'kept', expires: parsed.validToDate, ca };
}

/** Issues a certificate, unless there is one. An existing one that is unusable is an error. */
export async function ensureLeaf(leaf: Leaf, ca: KeyPair, { days, force }: WriteOptions): Promise<Written> {
  const { caFile, role, names } = leaf;
  const kept = !force && isTaken(leaf) ? await keep(leaf, ca) : undefined;
  if (!(await holdsCa(caFile, ca))) {
    if (!force && existsSync(caFile)) throw new Error(`${caFile} lacks this CA. Replace it with --force.`);
    await replaceFile(caFile, ca.cert, 0o644);
  }
  return kept ?? writePair(leaf, await issueLeaf(ca, role, names, days));
}

/** It may be a bundle that trusts another CA too, while one replaces the other. */
async function holdsCa(caFile: string, ca: KeyPair): Promise<boolean> {
  const [{ raw }] = certificatesIn(ca.cert, 'The CA');
  try {
    return certificatesIn(await readFile(caFile, 'utf8'), caFile).some((each) => each.raw.equals(raw));
  } catch {
    return false;
  }
}

async function keep(leaf: Leaf, ca: KeyPair): Promise<Written> {
  const { certFile, names } = leaf;
  const remedy = 'replace the pair with --force';
  const { parsed } = await readPair(leaf, remedy);
  if (!isSignedBy(parsed, certificatesIn(ca.cert, 'The CA')[0])) {
    throw new Error(`${certFile} is from another CA. To use this one, ${remedy}.`);
  }
  const lacking = names.find((name) => !isFor(parsed, name));
  if (lacking !== undefined) throw new Error(`${certFile} does not name ${lacking}. To add that, ${remedy}.`);
  return { certFile, action: 'kept', expires: parsed.validToDate };
}
