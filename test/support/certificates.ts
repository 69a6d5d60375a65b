import { createPrivateKey } from 'node:crypto';
import { mkdirSync, mkdtempSync, renameSync, symlinkSync, writeFileSync, existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createCa, issueLeaf, type Role } from '../../src/certs/issue.ts';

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

/** A CA such as `hookgate certs` makes, good for a day. */
export async function createAuthority(): Promise<Authority> {
  const ca = await createCa(1);
  const issue = async (role: Role, names: string[]) => ({
    ...(await issueLeaf(ca, role, names, 1)),
    ca: ca.cert,
  });
  return {
    cert: ca.cert,
    server: (...names) => issue('server', names.length > 0 ? names : ['localhost', '127.0.0.1']),
    client: (name) => issue('client', [name]),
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
